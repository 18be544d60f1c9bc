#ifndef PLBF_CLIENT_CLI_COMMAND_H_
#define PLBF_CLIENT_CLI_COMMAND_H_

#include <memory>
#include <string>
#include <vector>

#include <absl/status/status.h>

#include "client/cli/arguments.h"
#include "plbf/client.h"

namespace plbf {

// The client and the global options that every command runs with.
struct Invocation {
  Client client;
  ClientOptions server;  // For a command that needs more connections.
  bool json = false;
};

// A subcommand of `plbf`. Results go to standard output, and everything else to standard error.
class Command {
 public:
  struct Help {
    std::string name;
    std::string summary;
    std::string examples;
  };

  virtual ~Command() = default;

  virtual Help help() const = 0;
  virtual void Declare(Arguments& arguments) = 0;
  virtual absl::Status Run(const Invocation& invocation) = 0;
};

// In the order in which the help lists them.
std::vector<std::unique_ptr<Command>> AllCommands();

// Returns the exit status: 0 done, 1 failed, 2 wrong usage.
int RunCommandLine(int argc, const char* const* argv);

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_COMMAND_H_
