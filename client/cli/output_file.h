#ifndef PLBF_CLIENT_CLI_OUTPUT_FILE_H_
#define PLBF_CLIENT_CLI_OUTPUT_FILE_H_

#include <functional>
#include <string>

#include <absl/status/status.h>

namespace plbf {

// Makes a file of what `write` gives its stream; "-" is standard output. A regular file is replaced
// in one step, once the new one is whole and on disk, so a failure leaves the old one.
absl::Status WriteOutputFile(const std::string& path,
                             const std::function<absl::Status(std::ostream&)>& write);

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_OUTPUT_FILE_H_
