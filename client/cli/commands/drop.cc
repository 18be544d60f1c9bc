#include "client/cli/command.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"
#include "core/status/status.h"

namespace plbf {
namespace {

class DropCommand final : public Command {
 public:
  Help help() const override {
    return {"drop", "Delete a filter, and cancel its builds", "  plbf drop blocklist"};
  }

  void Declare(Arguments& arguments) override {
    DeclareFilterName(arguments, name_);
    arguments.Flag("--yes,-y", yes_, "Do not ask first on a terminal");
  }

  absl::Status Run(const Invocation& invocation) override {
    if (!yes_ && !Confirm(fmt::format("Drop {} and all its versions?", Quoted(name_)))) {
      return absl::CancelledError("nothing was dropped");
    }
    PLBF_RETURN_IF_ERROR(invocation.client.DeleteFilter(name_));
    Print(invocation.json ? fmt::format("{{\"dropped\":{}}}\n", JsonString(name_))
                          : fmt::format("dropped {}\n", name_));
    return absl::OkStatus();
  }

 private:
  std::string name_;
  bool yes_ = false;
};

}  // namespace

std::unique_ptr<Command> NewDropCommand() { return std::make_unique<DropCommand>(); }

}  // namespace plbf
