#ifndef PLBF_CLIENT_CLI_OUTPUT_FILE_H_
#define PLBF_CLIENT_CLI_OUTPUT_FILE_H_

#include <functional>
#include <string>

#include <absl/status/status.h>

namespace plbf {

// Writes a file through `write`. "-" is standard output. A regular file is replaced atomically,
// once the new file is complete and synced, so a failure leaves the old file in place.
absl::Status WriteOutputFile(const std::string& path,
                             const std::function<absl::Status(std::ostream&)>& write);

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_OUTPUT_FILE_H_
