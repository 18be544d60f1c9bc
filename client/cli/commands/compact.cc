#include <memory>
#include <string>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"

namespace plbf {
namespace {

class CompactCommand final : public Command {
 public:
  Help help() const override {
    return {"compact",
            "Merge pending adds and removes into a filter now; the daemon also does this by itself",
            "  plbf compact blocklist"};
  }

  void Declare(Arguments& arguments) override { DeclareFilterName(arguments, name_); }

  absl::Status Run(const Invocation& invocation) override {
    return PrintResult(invocation, invocation.client.CompactFilter(name_));
  }

 private:
  std::string name_;
};

}  // namespace

std::unique_ptr<Command> NewCompactCommand() { return std::make_unique<CompactCommand>(); }

}  // namespace plbf
