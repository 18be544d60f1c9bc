#include <fstream>
#include <iostream>
#include <memory>
#include <string>

#include <fmt/format.h>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"
#include "client/cli/terminal.h"
#include "core/keys/listing.h"
#include "core/status/status.h"
#include "plbf/client.h"
#include "plbf/filter_info.h"

namespace plbf {
namespace {

class ImportCommand final : public Command {
 public:
  Help help() const override {
    return {"import", "Create a filter, or its next version, from an exported file",
            "  plbf import blocklist backup.plbf"};
  }

  void Declare(Arguments& arguments) override {
    DeclareFilterName(arguments, name_);
    arguments.Text("FILE", "", path_, "A file from `plbf export`");
    arguments.Require("FILE");
    DeclareShrinkOptions(arguments, options_.shrink);
  }

  absl::Status Run(const Invocation& invocation) override {
    std::ifstream file;
    if (path_ != "-") file.open(path_, std::ios::binary);
    if (!file) return CannotRead(path_);
    const absl::StatusOr<FilterInfo> before = invocation.client.GetFilter(name_);
    const absl::StatusOr<FilterInfo> filter =
        invocation.client.ImportFilter(name_, path_ == "-" ? std::cin : file, options_);
    PLBF_RETURN_IF_ERROR(PrintResult(invocation, filter));
    if (before.ok() && !before->sources.empty() && before->sources.back().name == kAddedSource) {
      PrintWarnings(
          {"the file has replaced the keys that were added to this filter too; to get them back, "
           "run `plbf rollback`"});
    }
    if (!filter->shrink_warning.empty()) PrintWarnings({filter->shrink_warning});
    if (!filter->has_records) {
      PrintWarnings({fmt::format(
          "the file has no records, so this version cannot be compacted or queried exactly, and "
          "takes at most {} adds and removes; if the file has an allowlist, its keys were imported "
          "as ordinary removals; for a full backup, export --with-records",
          filter->max_pending_changes)});
    }
    if (!filter->has_records && filter->scoring == Scoring::kCaller && filter->version > 1) {
      PrintWarnings(
          {"without records, the scores cannot be compared with the earlier version's; if "
           "the model has changed and its --model-id has not, roll back"});
    }
    return absl::OkStatus();
  }

 private:
  std::string name_;
  std::string path_;
  ImportOptions options_;
};

}  // namespace

std::unique_ptr<Command> NewImportCommand() { return std::make_unique<ImportCommand>(); }

}  // namespace plbf
