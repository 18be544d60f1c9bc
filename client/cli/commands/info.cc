#include "client/cli/command.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"

namespace plbf {
namespace {

class InfoCommand final : public Command {
 public:
  Help help() const override {
    return {"info", "Describe a filter", "  plbf info blocklist --json"};
  }

  void Declare(Arguments& arguments) override { DeclareFilterName(arguments, name_); }

  absl::Status Run(const Invocation& invocation) override {
    return PrintResult(invocation, invocation.client.GetFilter(name_));
  }

 private:
  std::string name_;
};

}  // namespace

std::unique_ptr<Command> NewInfoCommand() { return std::make_unique<InfoCommand>(); }

}  // namespace plbf
