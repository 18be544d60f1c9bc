#include "client/cli/results.h"

#include "core/filter/names.h"
#include "core/status/status.h"

namespace plbf {
namespace {

absl::StatusOr<BuildInfo> WaitWithProgress(const Client& client, std::string_view id) {
  ProgressBar bar;
  return client.WaitForBuild(
      id, [&](const BuildInfo& build) { bar.Show(NameOf(build.phase), build.progress); });
}

}  // namespace

absl::Status FollowBuild(const Invocation& invocation, std::string_view id) {
  PLBF_ASSIGN_OR_RETURN(const BuildInfo build, WaitWithProgress(invocation.client, id));
  Print(invocation.json ? ResultAsJson(build) : AsText(*build.result));
  SayWarnings(build.warnings);
  return absl::OkStatus();
}

}  // namespace plbf
