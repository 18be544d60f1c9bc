#include <memory>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/terminal.h"
#include "core/status/status.h"

namespace plbf {
namespace {

class HealthCommand final : public Command {
 public:
  Help help() const override {
    return {"health", "Exit with 0 if the daemon is serving; needs no token", "  plbf health"};
  }

  void Declare(Arguments& /*arguments*/) override {}

  absl::Status Run(const Invocation& invocation) override {
    PLBF_RETURN_IF_ERROR(invocation.client.CheckHealth());
    Print(invocation.json ? "{\"serving\":true}\n" : "serving\n");
    return absl::OkStatus();
  }
};

}  // namespace

std::unique_ptr<Command> NewHealthCommand() { return std::make_unique<HealthCommand>(); }

}  // namespace plbf
