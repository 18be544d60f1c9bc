#include "client/cli/command.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"

namespace plbf {
namespace {

class CancelCommand final : public Command {
 public:
  Help help() const override {
    return {"cancel", "Stop a build; the serving version stays", "  plbf cancel 5f0e3c2a91b7d864"};
  }

  void Declare(Arguments& arguments) override { DeclareBuildId(arguments, id_); }

  absl::Status Run(const Invocation& invocation) override {
    return PrintResult(invocation, invocation.client.CancelBuild(id_));
  }

 private:
  std::string id_;
};

}  // namespace

std::unique_ptr<Command> NewCancelCommand() { return std::make_unique<CancelCommand>(); }

}  // namespace plbf
