#ifndef PLBF_CLIENT_CLI_SUGGESTIONS_H_
#define PLBF_CLIENT_CLI_SUGGESTIONS_H_

#include <map>
#include <span>
#include <string>
#include <vector>

#include "client/cli/arguments.h"
#include "plbf/client.h"

namespace plbf {

// What each command takes, and under "" what comes before one.
using Grammar = std::map<std::string, std::vector<Arguments::Declared>>;

// What the last of `words` could become. Empty where a file's name, or anything, would do.
std::vector<std::string> Suggest(const Grammar& grammar, std::span<const std::string> words,
                                 ClientOptions server);

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_SUGGESTIONS_H_
