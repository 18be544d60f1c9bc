#include <optional>
#include <utility>

#include "client/cli/command.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// Asks in batches, and prints each batch's answers as they come.
class AnswerPrinter {
 public:
  AnswerPrinter(const Invocation& invocation, std::string filter, bool count_only)
      : invocation_(invocation), filter_(std::move(filter)), count_only_(count_only) {}

  absl::Status Ask(const KeyRow& row) {
    constexpr size_t kBatchBytes = size_t{1} << 19;
    text_.append(*row.key);
    lengths_.push_back(row.key->size());
    if (row.score) scores_.push_back(*row.score);
    return text_.size() + lengths_.size() < kBatchBytes ? absl::OkStatus() : Flush();
  }

  // Asks even if there was no key, so that a wrong name is noticed.
  absl::Status Finish() {
    PLBF_RETURN_IF_ERROR(Flush());
    if (invocation_.json) {
      const char* before = queried_ == 0 ? R"({"answers":[],)" : "],";
      Print(fmt::format("{}\"queried\":{},\"maybe\":{},\"version\":{}}}\n",
                        count_only_ ? "{" : before, queried_, maybe_, version_));
    } else if (count_only_) {
      Print(fmt::format("queried  {}\nmaybe    {}\n", queried_, maybe_));
    }
    return absl::OkStatus();
  }

 private:
  absl::Status Flush() {
    std::vector<std::string_view> keys;
    PLBF_RETURN_IF_ERROR(UnpackKeys(text_, lengths_, keys));
    PLBF_ASSIGN_OR_RETURN(const Answers answers, invocation_.client.Query(filter_, keys, scores_));
    version_ = answers.version;
    for (size_t i = 0; i < keys.size(); ++i, ++queried_) {
      if (answers.maybe[i]) ++maybe_;
      if (!count_only_) Print(Line(keys[i], answers.maybe[i]));
    }
    text_.clear();
    lengths_.clear();
    scores_.clear();
    return absl::OkStatus();
  }

  std::string Line(std::string_view key, bool maybe) const {
    if (!invocation_.json) return fmt::format("{}\t{}\n", maybe ? "maybe" : "no", Printable(key));
    return fmt::format(R"({}{{"key":{},"maybe":{}}})", queried_ == 0 ? R"({"answers":[)" : ",",
                       JsonString(key), maybe);
  }

  const Invocation& invocation_;
  std::string filter_;
  bool count_only_;
  std::string text_;
  std::vector<uint32_t> lengths_;
  std::vector<double> scores_;
  uint64_t queried_ = 0;
  uint64_t maybe_ = 0;
  uint64_t version_ = 0;
};

class QueryCommand final : public Command {
 public:
  Help help() const override {
    return {"query", "Answer maybe or no for each key",
            "  plbf query blocklist example.com example.org\n"
            "  plbf query urls https://example.com/ --score 0.93\n"
            "  plbf query blocklist --keys traffic.txt --count"};
  }

  void Declare(Arguments& arguments) override {
    DeclareFilterName(arguments, name_);
    arguments.Texts("KEY", keys_, "Put -- before keys that begin with a dash");
    DeclareNumber(arguments, "--score", score_, "The score of each KEY, if the filter needs one");
    arguments.Text("--keys", "FILE", file_, "Instead, the keys in this file");
    arguments.Exclude("--keys", "--score");
    arguments.Check([this] { return keys_.empty() != file_.empty(); },
                    "give either keys or --keys FILE");
    DeclareKeyFileOptions(arguments, file_options_);
    arguments.Flag("--count", count_,
                   "Print only how many keys were queried, and how many got maybe");
  }

  absl::Status Run(const Invocation& invocation) override {
    AnswerPrinter printer(invocation, name_, count_);
    for (const std::string& key : keys_) PLBF_RETURN_IF_ERROR(printer.Ask({key, score_}));
    if (file_.empty()) return printer.Finish();

    PLBF_ASSIGN_OR_RETURN(KeyFile file, KeyFile::Open(file_, file_options_));
    PLBF_RETURN_IF_ERROR(file.ForEachRow([&](const KeyRow& row) { return printer.Ask(row); }));
    PLBF_RETURN_IF_ERROR(printer.Finish());
    Say(file.Summary());
    return absl::OkStatus();
  }

 private:
  std::string name_;
  std::vector<std::string> keys_;
  std::optional<double> score_;
  std::string file_;
  KeyFileOptions file_options_;
  bool count_ = false;
};

}  // namespace

std::unique_ptr<Command> NewQueryCommand() { return std::make_unique<QueryCommand>(); }

}  // namespace plbf
