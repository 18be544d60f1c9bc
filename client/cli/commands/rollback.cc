#include <memory>
#include <optional>
#include <string>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"
#include "client/input/fields.h"

namespace plbf {
namespace {

class RollbackCommand final : public Command {
 public:
  Help help() const override {
    return {"rollback",
            "Switch to another kept version, keeping all adds and removes made since its build",
            "  plbf rollback blocklist\n"
            "  plbf rollback blocklist --to 7"};
  }

  void Declare(Arguments& arguments) override {
    DeclareFilterName(arguments, name_);
    arguments.Parsed(
        "--to", "VERSION", "a number from `plbf versions`",
        [this](const std::string& text) { return (version_ = ParseCount(text)).value_or(0) > 0; },
        "The version to serve, older or newer (default: the one that the serving version "
        "replaced)");
  }

  absl::Status Run(const Invocation& invocation) override {
    return PrintResult(invocation, invocation.client.ActivateVersion(name_, version_));
  }

 private:
  std::string name_;
  std::optional<uint64_t> version_;
};

}  // namespace

std::unique_ptr<Command> NewRollbackCommand() { return std::make_unique<RollbackCommand>(); }

}  // namespace plbf
