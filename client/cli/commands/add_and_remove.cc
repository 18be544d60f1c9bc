#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/json_output.h"
#include "client/cli/key_arguments.h"
#include "client/cli/shared_options.h"
#include "client/cli/terminal.h"
#include "core/keys/key_batch.h"
#include "core/keys/names.h"
#include "core/status/status.h"
#include "plbf/client.h"
#include "plbf/filter_info.h"

namespace plbf {
namespace {

class ChangeCommand final : public Command {
 public:
  explicit ChangeCommand(bool adds) : adds_(adds) {}

  Help help() const override {
    if (!adds_) {
      return {"remove", "Remove keys from a filter",
              "  plbf remove blocklist example.com\n"
              "  plbf remove blocklist example.com --source added\n"
              "  plbf remove blocklist --keys cleared.txt"};
    }
    return {"add", "Add keys to a filter",
            "  plbf add blocklist example.com example.org\n"
            "  plbf add blocklist example.com --ttl 24h --note 'ticket 4711'\n"
            "  plbf add urls https://example.com/ --score 0.93\n"
            "  plbf add blocklist --keys new.txt"};
  }

  void Declare(Arguments& arguments) override {
    DeclareFilterName(arguments, name_);
    keys_.Declare(arguments, adds_ ? KeyArguments::Scores::kTaken : KeyArguments::Scores::kIgnored);
    if (!adds_) {
      arguments.Text("--source", "SOURCE", options_.source,
                     "Remove the keys only from this source, such as `added` (default: from all)");
      return;
    }
    arguments.Parsed(
        "--ttl", "DURATION", "a time such as 90s, 10m, 24h or 7d",
        [this](const std::string& text) {
          return (options_.ttl = ParseDuration(text)).has_value();
        },
        "The keys expire after this long, unless another add gives them longer");
    const auto set_note = [this](const std::string& text) {
      options_.note = text;  // It may be empty, as from a script's variable.
      return true;
    };
    arguments.Parsed(
        "--note", "TEXT", "a text", set_note,
        fmt::format("Why the keys are added, in up to {} bytes; see `plbf query --explain`",
                    kMaxNoteBytes));
  }

  absl::Status Run(const Invocation& invocation) override {
    const char* verb = adds_ ? "added" : "removed";
    const absl::Status status = SendAll(invocation.client);
    if (!status.ok() && done_ > 0) {
      PrintMessage(
          fmt::format("the first {} keys were {}; it is harmless to send them again", done_, verb));
    }
    PLBF_RETURN_IF_ERROR(status);
    keys_.PrintSummary();
    Print(invocation.json ? fmt::format("{{\"{}\":{},\"position\":\"{}\",\"warnings\":{}}}\n", verb,
                                        done_, FormatPosition(position_), JsonStrings(warnings_))
                          : fmt::format("{} {} key{}\n", verb, done_, done_ == 1 ? "" : "s"));
    PrintWarnings(warnings_);
    return absl::OkStatus();
  }

 private:
  absl::Status SendAll(const Client& client) {
    keys_.ExpectEntriesOf(client, name_);
    ProgressBar bar;
    return keys_.ForEachBatch([&](KeyBatch batch) {
      options_.model_id = batch.model_id;
      const absl::StatusOr<Position> sent =
          adds_ ? client.AddKeys(name_, batch.keys, batch.scores, options_)
                : client.RemoveKeys(name_, batch.keys, options_);
      PLBF_ASSIGN_OR_RETURN(position_, sent);
      done_ += batch.keys.size();
      bar.Show(fmt::format("{} keys", done_), std::nullopt);
      return absl::OkStatus();
    });
  }

  bool adds_;
  std::string name_;
  KeyArguments keys_;
  std::vector<std::string> warnings_;
  ChangeOptions options_ = {
      .on_warning = [this](const std::string& text) { warnings_.push_back(text); }};
  uint64_t done_ = 0;
  Position position_;
};

}  // namespace

std::unique_ptr<Command> NewAddCommand() { return std::make_unique<ChangeCommand>(true); }
std::unique_ptr<Command> NewRemoveCommand() { return std::make_unique<ChangeCommand>(false); }

}  // namespace plbf
