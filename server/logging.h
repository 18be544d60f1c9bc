#ifndef PLBF_SERVER_LOGGING_H_
#define PLBF_SERVER_LOGGING_H_

#include <string>

namespace plbf {

struct LoggingOptions {
  std::string level = "info";   // debug, info, warn or error.
  std::string format = "text";  // Or json.
};

// One line for each event, on standard error.
void StartLogging(const LoggingOptions& options);

}  // namespace plbf

#endif  // PLBF_SERVER_LOGGING_H_
