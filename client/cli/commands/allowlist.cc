#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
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
#include "client/input/fields.h"
#include "client/input/key_file_options.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"
#include "plbf/client.h"
#include "plbf/filter_info.h"

namespace plbf {
namespace {

class AllowlistCommand final : public Command {
 public:
  Help help() const override {
    return {"allowlist", "Change or show a filter's allowlist, whose keys always get no",
            "  plbf allowlist add blocklist example.com\n"
            "  plbf allowlist add blocklist --keys easylist.txt\n"
            "  plbf allowlist remove blocklist example.com\n"
            "  plbf allowlist show blocklist"};
  }

  void Declare(Arguments& arguments) override {
    const auto choose = [this](const std::string& action) {
      action_ = action;
      return action == "add" || action == "remove" || action == "show";
    };
    arguments.Parsed("ACTION", "add|remove|show", "add, remove or show", choose, "");
    arguments.Require("ACTION");
    DeclareFilterName(arguments, name_);
    keys_.Declare(arguments, KeyArguments::Scores::kIgnored,
                  /*may_be_empty=*/[this] { return action_ == "show"; });
    keys_.file_options().entries = Entries::kForAllowlist;
    DeclareEntries(arguments, keys_.file_options().entries);
    arguments.Check([this] { return action_ != "show" || keys_.empty(); }, "show takes no keys");
  }

  absl::Status Run(const Invocation& invocation) override {
    return action_ == "show" ? Show(invocation) : Change(invocation);
  }

 private:
  absl::Status Show(const Invocation& invocation) const {
    PLBF_ASSIGN_OR_RETURN(const std::vector<std::string> keys,
                          invocation.client.ListAllowlist(name_));
    if (!invocation.json) {
      for (const std::string& key : keys) Print(Printable(key) + "\n");
      return absl::OkStatus();
    }
    Print(R"({"keys":[)");
    for (size_t i = 0; i < keys.size(); ++i) Print((i == 0 ? "" : ",") + JsonString(keys[i]));
    Print("]}\n");
    return absl::OkStatus();
  }

  absl::Status Change(const Invocation& invocation) {
    keys_.ExpectEntriesOf(invocation.client, name_);
    // Nothing is sent until the whole file is read, since a late line may show that it is a
    // blocklist.
    std::vector<std::string> all;
    size_t batches = 0;
    PLBF_RETURN_IF_ERROR(keys_.ForEachBatch([&](KeyBatch batch) {
      ++batches;
      all.insert(all.end(), batch.keys.begin(), batch.keys.end());
      return absl::OkStatus();
    }));
    keys_.PrintSummary();
    const std::vector<std::string_view> keys(all.begin(), all.end());
    const bool adds = action_ == "add";
    const Client& client = invocation.client;
    PLBF_ASSIGN_OR_RETURN(const FilterInfo before, client.GetFilter(name_));
    std::vector<std::string> warnings;
    const ChangeOptions options = {
        .on_warning = [&](const std::string& text) { warnings.push_back(text); }};
    const absl::StatusOr<Position> position = adds ? client.AddToAllowlist(name_, keys, options)
                                                   : client.RemoveFromAllowlist(name_, keys);
    if (!position.ok() && batches > 1) {
      PrintMessage("a long list is sent in parts, so some of the keys may have been changed");
    }
    PLBF_RETURN_IF_ERROR(position.status());
    PLBF_ASSIGN_OR_RETURN(const FilterInfo after, client.GetFilter(name_));
    if (invocation.json) {
      Print(fmt::format("{{\"{}\":{},\"allowlist_size\":{},\"position\":\"{}\",\"warnings\":{}}}\n",
                        adds ? "added" : "removed", keys.size(), after.allowlist_size,
                        FormatPosition(*position), JsonStrings(warnings)));
    } else {
      Print(fmt::format("the allowlist had {}, and now has {}\n",
                        FormatCount(before.allowlist_size, "key"), after.allowlist_size));
    }
    PrintWarnings(warnings);
    if (!adds && !keys.empty() && after.allowlist_size == before.allowlist_size) {
      PrintWarnings(
          {"the allowlist has not shrunk; check the spelling with `plbf allowlist show`"});
    }
    return absl::OkStatus();
  }

  std::string action_;
  std::string name_;
  KeyArguments keys_;
};

}  // namespace

std::unique_ptr<Command> NewAllowlistCommand() { return std::make_unique<AllowlistCommand>(); }

}  // namespace plbf
