#include "client/cli/command.h"
#include "client/cli/results.h"

namespace plbf {
namespace {

class ListCommand final : public Command {
 public:
  Help help() const override { return {"list", "List the filters", "  plbf list"}; }

  void Declare(Arguments& /*arguments*/) override {}

  absl::Status Run(const Invocation& invocation) override {
    return PrintResult(invocation, invocation.client.ListFilters());
  }
};

}  // namespace

std::unique_ptr<Command> NewListCommand() { return std::make_unique<ListCommand>(); }

}  // namespace plbf
