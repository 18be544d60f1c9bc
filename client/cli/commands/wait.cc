#include "client/cli/command.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"

namespace plbf {
namespace {

class WaitCommand final : public Command {
 public:
  Help help() const override {
    return {"wait", "Wait for a build, and describe the filter that it made",
            "  plbf wait \"$(plbf build blocklist --keys bad.txt --no-wait)\""};
  }

  void Declare(Arguments& arguments) override { DeclareBuildId(arguments, id_); }

  absl::Status Run(const Invocation& invocation) override { return FollowBuild(invocation, id_); }

 private:
  std::string id_;
};

}  // namespace

std::unique_ptr<Command> NewWaitCommand() { return std::make_unique<WaitCommand>(); }

}  // namespace plbf
