#include <memory>
#include <string>

#include <fmt/format.h>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/key_arguments.h"
#include "client/cli/key_buffer.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"
#include "client/cli/terminal.h"
#include "client/input/fields.h"
#include "client/input/key_file.h"
#include "client/load/query_load.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// Enough keys to overflow the CPU caches. The rest of a larger file is not read.
constexpr size_t kMaxLoadedBytes = size_t{256} << 20;

class BenchCommand final : public Command {
 public:
  Help help() const override {
    return {"bench", "Measure a filter's query throughput and latency",
            "  plbf bench blocklist --keys traffic.txt\n"
            "  plbf bench blocklist --keys traffic.txt --batch 10000 --clients 4 --stream\n"
            "  plbf bench blocklist --keys traffic.txt --clients 50 --coalesce"};
  }

  void Declare(Arguments& arguments) override {
    DeclareFilterName(arguments, name_);
    arguments.Text("--keys", "FILE", path_, "The keys to query, repeated in a cycle");
    arguments.Require("--keys");
    DeclareKeyFileOptions(arguments, file_options_);
    arguments.Text("--model-id", "ID", model_id_, "The model id, if the filter was built with one");
    DeclareBounded(
        arguments, "--batch", batch_, 1'000'000,
        fmt::format("Keys in a batch (default: {}, or 1 with --coalesce)", options_.batch));
    DeclareBounded(arguments, "--clients", options_.clients, 256,
                   "Threads, each with its own connection (default: 1)");
    DeclareNumber(arguments, "--seconds", options_.seconds, "How long to run (default: 5)");
    arguments.Check([this] { return options_.seconds > 0 && options_.seconds <= 86'400; },
                    "--seconds must be above 0, and at most a day");
    arguments.Flag("--stream", options_.stream,
                   "Use one stream for each client instead of a call for each batch");
    arguments.Flag("--coalesce", options_.coalesce,
                   "The threads share one client, which merges their single keys into calls");
    arguments.Exclude("--coalesce", "--stream");
    arguments.Check([this] { return !options_.coalesce || batch_ <= 1; },
                    "--coalesce asks about one key at a time; leave out --batch");
    arguments.Flag("--exact", options_.exact, "Make exact queries");
  }

  absl::Status Run(const Invocation& invocation) override {
    PLBF_ASSIGN_OR_RETURN(KeyFile file, KeyFile::Open(path_, file_options_));
    KeyBuffer keys;
    const absl::Status read = file.ForEachRow([&](const KeyRow& row) {
      keys.Add(*row.key, row.score);
      return keys.bytes() < kMaxLoadedBytes ? absl::OkStatus() : absl::OutOfRangeError("");
    });
    if (!absl::IsOutOfRange(read)) PLBF_RETURN_IF_ERROR(read);
    PrintFileSummary(file);

    if (options_.coalesce) options_.batch = 1;
    if (batch_ > 0) options_.batch = batch_;
    PLBF_ASSIGN_OR_RETURN(const LoadResult result,
                          RunQueryLoad(invocation.server, name_, keys.batch(model_id_), options_));
    return PrintResult<LoadResult>(invocation, result);
  }

 private:
  static void DeclareBounded(Arguments& arguments, const std::string& name, size_t& value,
                             size_t most, const std::string& help) {
    const auto parse = [&value, most](const std::string& text) {
      value = ParseCount(text).value_or(0);
      return value >= 1 && value <= most;
    };
    arguments.Parsed(name, "N", fmt::format("a whole number from 1 to {}", most), parse, help);
  }

  std::string name_;
  std::string path_;
  KeyFileOptions file_options_;
  std::string model_id_;
  size_t batch_ = 0;  // 0 if --batch is not given.
  LoadOptions options_;
};

}  // namespace

std::unique_ptr<Command> NewBenchCommand() { return std::make_unique<BenchCommand>(); }

}  // namespace plbf
