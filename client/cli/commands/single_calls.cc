// The commands that take at most one word, and print the result of one call of the client.

#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "client/cli/command.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"
#include "client/cli/terminal.h"
#include "core/status/status.h"

namespace plbf {
namespace {

class SingleCall final : public Command {
 public:
  using DeclareWord = void (*)(Arguments&, std::string& word);
  using Call = absl::Status (*)(const Invocation&, std::string_view word);

  SingleCall(Help help, DeclareWord declare, Call call)
      : help_(std::move(help)), declare_(declare), call_(call) {}

  Help help() const override { return help_; }
  void Declare(Arguments& arguments) override { declare_(arguments, word_); }
  absl::Status Run(const Invocation& invocation) override { return call_(invocation, word_); }

 private:
  Help help_;
  DeclareWord declare_;
  Call call_;
  std::string word_;
};

std::unique_ptr<Command> NewSingleCall(Command::Help help, SingleCall::DeclareWord declare,
                                       SingleCall::Call call) {
  return std::make_unique<SingleCall>(std::move(help), declare, call);
}

void DeclareNothing(Arguments& /*arguments*/, std::string& /*word*/) {}

void DeclareFilterOfBuilds(Arguments& arguments, std::string& name) {
  arguments.Text("NAME", "", name, "Only the builds of this filter");
}

template <auto kMethod>
absl::Status PrintCall(const Invocation& invocation, std::string_view word) {
  return PrintResult(invocation, (invocation.client.*kMethod)(word));
}

absl::Status PrintFilters(const Invocation& invocation, std::string_view /*word*/) {
  return PrintResult(invocation, invocation.client.ListFilters());
}

absl::Status PrintHealth(const Invocation& invocation, std::string_view /*word*/) {
  PLBF_RETURN_IF_ERROR(invocation.client.CheckHealth());
  Print(invocation.json ? "{\"serving\":true}\n" : "serving\n");
  return absl::OkStatus();
}

}  // namespace

std::unique_ptr<Command> NewListCommand() {
  return NewSingleCall({"list", "List the filters", "  plbf list"}, DeclareNothing, PrintFilters);
}

std::unique_ptr<Command> NewInfoCommand() {
  return NewSingleCall({"info", "Describe a filter", "  plbf info blocklist --json"},
                       DeclareFilterName, PrintCall<&Client::GetFilter>);
}

std::unique_ptr<Command> NewVersionsCommand() {
  return NewSingleCall({"versions", "List a filter's kept versions", "  plbf versions blocklist"},
                       DeclareFilterName, PrintCall<&Client::ListVersions>);
}

std::unique_ptr<Command> NewCompactCommand() {
  return NewSingleCall(
      {"compact",
       "Merge pending adds and removes into a filter now; the daemon also does this by itself",
       "  plbf compact blocklist"},
      DeclareFilterName, PrintCall<&Client::CompactFilter>);
}

std::unique_ptr<Command> NewHealthCommand() {
  return NewSingleCall(
      {"health", "Exit with 0 if the daemon is serving; needs no token", "  plbf health"},
      DeclareNothing, PrintHealth);
}

std::unique_ptr<Command> NewBuildsCommand() {
  return NewSingleCall(
      {"builds", "List recent builds, newest first", "  plbf builds\n  plbf builds blocklist"},
      DeclareFilterOfBuilds, PrintCall<&Client::ListBuilds>);
}

std::unique_ptr<Command> NewWaitCommand() {
  return NewSingleCall({"wait", "Wait for a build, and describe the filter that it made",
                        "  plbf wait \"$(plbf build blocklist --keys bad.txt --no-wait)\""},
                       DeclareBuildId, FollowBuild);
}

std::unique_ptr<Command> NewCancelCommand() {
  return NewSingleCall(
      {"cancel", "Stop a build; the serving version stays", "  plbf cancel 5f0e3c2a91b7d864"},
      DeclareBuildId, PrintCall<&Client::CancelBuild>);
}

}  // namespace plbf
