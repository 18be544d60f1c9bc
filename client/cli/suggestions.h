#ifndef PLBF_CLIENT_CLI_SUGGESTIONS_H_
#define PLBF_CLIENT_CLI_SUGGESTIONS_H_

#include <map>
#include <span>
#include <string>
#include <vector>

#include "client/cli/arguments.h"
#include "plbf/client.h"

namespace plbf {

// The arguments of each command, by its name. The entry "" has the options that precede a command.
using Grammar = std::map<std::string, std::vector<Arguments::Declared>>;

// Returns the completions of the last of `words`. Returns none where a file name or free text is
// expected.
std::vector<std::string> Suggest(const Grammar& grammar, std::span<const std::string> words,
                                 ClientOptions server);

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_SUGGESTIONS_H_
