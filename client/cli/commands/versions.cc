#include <memory>
#include <string>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"

namespace plbf {
namespace {

class VersionsCommand final : public Command {
 public:
  Help help() const override {
    return {"versions", "List a filter's kept versions", "  plbf versions blocklist"};
  }

  void Declare(Arguments& arguments) override { DeclareFilterName(arguments, name_); }

  absl::Status Run(const Invocation& invocation) override {
    return PrintResult(invocation, invocation.client.ListVersions(name_));
  }

 private:
  std::string name_;
};

}  // namespace

std::unique_ptr<Command> NewVersionsCommand() { return std::make_unique<VersionsCommand>(); }

}  // namespace plbf
