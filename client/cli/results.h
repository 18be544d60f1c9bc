#ifndef PLBF_CLIENT_CLI_RESULTS_H_
#define PLBF_CLIENT_CLI_RESULTS_H_

#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/cli/command.h"
#include "client/cli/json_output.h"
#include "client/cli/terminal.h"
#include "client/cli/text_output.h"

namespace plbf {

// Prints a result as text or JSON, or returns its error.
template <typename Result>
absl::Status PrintResult(const Invocation& invocation, const absl::StatusOr<Result>& result) {
  if (result.ok()) Print(invocation.json ? AsJson(*result) : AsText(*result));
  return result.status();
}

// Reports what was written to `path`, unless `path` may be standard output itself.
void PrintWritten(const Invocation& invocation, const std::string& path);

// Shows a build's progress until it is done, and then prints the filter that it made.
absl::Status FollowBuild(const Invocation& invocation, std::string_view id);

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_RESULTS_H_
