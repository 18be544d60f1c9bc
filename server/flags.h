#ifndef PLBF_SERVER_FLAGS_H_
#define PLBF_SERVER_FLAGS_H_

#include <optional>

#include "server/daemon.h"

namespace plbf {

// Reads the command line and the configuration file. Returns the exit status if there is nothing to
// run, having printed the help or one line on what is wrong.
std::optional<int> ParseFlags(int argc, char** argv, DaemonOptions& options);

}  // namespace plbf

#endif  // PLBF_SERVER_FLAGS_H_
