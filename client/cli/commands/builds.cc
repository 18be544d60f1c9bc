#include "client/cli/command.h"
#include "client/cli/results.h"

namespace plbf {
namespace {

class BuildsCommand final : public Command {
 public:
  Help help() const override {
    return {"builds", "List recent builds, newest first",
            "  plbf builds\n"
            "  plbf builds blocklist"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Text("NAME", "", name_, "Only the builds of this filter");
  }

  absl::Status Run(const Invocation& invocation) override {
    return PrintResult(invocation, invocation.client.ListBuilds(name_));
  }

 private:
  std::string name_;
};

}  // namespace

std::unique_ptr<Command> NewBuildsCommand() { return std::make_unique<BuildsCommand>(); }

}  // namespace plbf
