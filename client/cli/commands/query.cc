#include "plbf/query.h"

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/json_output.h"
#include "client/cli/key_arguments.h"
#include "client/cli/shared_options.h"
#include "client/cli/terminal.h"
#include "client/cli/text_output.h"
#include "client/input/fields.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"
#include "plbf/local_filter.h"

namespace plbf {
namespace {

// Prints the answers to each batch as they arrive.
class AnswerPrinter {
 public:
  AnswerPrinter(bool json, bool count_only, bool exact)
      : json_(json), count_only_(count_only), exact_(exact) {}

  void Take(KeyBatch batch, const Answers& answers) {
    version_ = answers.version;
    malformed_ += answers.malformed_keys;
    for (size_t i = 0; i < batch.keys.size(); ++i, ++queried_) {
      if (answers.maybe[i]) ++maybe_;
      if (!count_only_)
        Print(json_ ? JsonAnswer(batch.keys[i], answers, i)
                    : TextAnswer(batch.keys[i], answers, i));
    }
  }

  uint64_t queried() const { return queried_; }

  void Finish() const {
    if (json_) {
      const char* before = queried_ == 0 ? R"({"answers":[],)" : "],";
      Print(fmt::format("{}\"queried\":{},\"maybe\":{},\"version\":{}{}{}}}\n",
                        count_only_ ? "{" : before, queried_, maybe_, version_, exact_field(),
                        malformed_ > 0 ? fmt::format(R"(,"malformed_keys":{})", malformed_) : ""));
    } else if (count_only_) {
      Print(fmt::format("queried  {}\n{:<9}{}\n", queried_, positive_word(), maybe_));
    }
    if (malformed_ > 0) {
      PrintWarnings({fmt::format("{} of the {} keys were malformed for the filter's key type",
                                 malformed_, queried_)});
    }
  }

 private:
  const char* positive_word() const { return exact_ ? "yes" : "maybe"; }
  const char* exact_field() const { return exact_ ? R"(,"exact":true)" : ""; }

  static bool HasMatch(const Answers& answers, size_t i) {
    return answers.maybe[i] && !answers.matches.empty();
  }

  std::string TextAnswer(std::string_view key, const Answers& answers, size_t i) const {
    return fmt::format("{}\t{}{}\n{}", answers.maybe[i] ? positive_word() : "no", Printable(key),
                       HasMatch(answers, i) ? "\t" + Printable(answers.matches[i]) : "",
                       answers.explanations.empty() ? "" : AsText(answers.explanations[i]));
  }

  std::string JsonAnswer(std::string_view key, const Answers& answers, size_t i) const {
    std::string reason;
    if (HasMatch(answers, i)) reason = R"(,"match":)" + JsonString(answers.matches[i]);
    if (!answers.explanations.empty()) reason = "," + JsonFields(answers.explanations[i]);
    return fmt::format(R"({}{{"key":{},"maybe":{}{}{}}})", queried_ == 0 ? R"({"answers":[)" : ",",
                       JsonString(key), bool{answers.maybe[i]}, exact_field(), reason);
  }

  bool json_;
  bool count_only_;
  bool exact_;
  uint64_t queried_ = 0;
  uint64_t maybe_ = 0;
  uint64_t malformed_ = 0;
  uint64_t version_ = 0;
};

class QueryCommand final : public Command {
 public:
  Help help() const override {
    return {"query", "Answer maybe or no for each key",
            "  plbf query blocklist example.com example.org\n"
            "  plbf query blocklist example.com --explain\n"
            "  plbf query urls https://example.com/ --score 0.93\n"
            "  plbf query blocklist --keys traffic.txt --count\n"
            "  plbf query --file blocklist.plbf example.com"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Parsed(
        "NAME", "", "", [this](const std::string& text) { return (name_ = text).has_value(); },
        "The filter's name. Leave it out with --file");
    arguments.Text("--file", "FILE", file_, "Answer from this exported filter, with no server");
    arguments.Check([this] { return ResolveFirstArgument(); },
                    "give a filter's name, or --file FILE");
    keys_.Declare(arguments, KeyArguments::Scores::kTaken);
    arguments.Flag("--exact", exact_,
                   "Check each maybe against the records on disk, and answer yes or no");
    arguments.Flag("--matches", matches_,
                   "Like --exact, and show the entry that covers each key, such as its network");
    arguments.Flag(
        "--explain", explain_,
        "Like --exact, and show why: the entry and its sources, its add, or the allowlist's entry");
    arguments.Flag("--count", count_,
                   "Print only how many keys were queried, and how many got maybe or yes");
    const auto parse_position = [this](const std::string& text) {
      return (min_position_ = ParsePosition(text)).has_value();
    };
    arguments.Parsed("--min-position", "POSITION",
                     "a position from `plbf add --json` or `plbf build --json`", parse_position,
                     "Require answers that include the write with this position");
    arguments.Exclude("--min-position", "--file");
  }

  absl::Status Run(const Invocation& invocation) override {
    std::optional<LocalFilter> local;
    if (!file_.empty()) {
      PLBF_ASSIGN_OR_RETURN(local, LocalFilter::Open(file_ == "-" ? "/dev/stdin" : file_));
    }
    exact_ |= matches_ || explain_;
    AnswerPrinter printer(invocation.json, count_, exact_);
    PLBF_RETURN_IF_ERROR(keys_.ForEachBatch([&](KeyBatch batch) {
      const QueryOptions options = {std::string(batch.model_id),
                                    min_position_.value_or(Position()),
                                    exact_,
                                    matches_,
                                    /*allow_all_malformed=*/printer.queried() > 0,
                                    explain_ && !count_};
      const absl::StatusOr<Answers> answers =
          local ? local->Query(batch.keys, batch.scores, options)
                : invocation.client.Query(*name_, batch.keys, batch.scores, options);
      if (answers.ok()) printer.Take(batch, *answers);
      return answers.status();
    }));
    printer.Finish();
    keys_.PrintSummary();
    return absl::OkStatus();
  }

 private:
  bool ResolveFirstArgument() {
    if (!file_.empty() && name_) keys_.Prepend(*name_);
    return !file_.empty() || name_;
  }

  std::optional<std::string> name_;
  std::string file_;
  std::optional<Position> min_position_;
  KeyArguments keys_;
  bool count_ = false;
  bool exact_ = false;
  bool matches_ = false;
  bool explain_ = false;
};

}  // namespace

std::unique_ptr<Command> NewQueryCommand() { return std::make_unique<QueryCommand>(); }

}  // namespace plbf
