#include "client/cli/results.h"

#include <algorithm>
#include <filesystem>

#include "client/input/fields.h"
#include "client/report/quantities.h"
#include "core/filter/names.h"
#include "core/status/status.h"

namespace plbf {
namespace {

absl::StatusOr<BuildInfo> WaitWithProgress(const Client& client, std::string_view id) {
  const InterruptMessage note(
      fmt::format("the build continues; to stop it, run `plbf cancel {}`", id));
  ProgressBar bar;
  return client.WaitForBuild(
      id, [&](const BuildInfo& build) { bar.Show(NameOf(build.phase), build.progress); });
}

}  // namespace

void PrintWritten(const Invocation& invocation, const std::string& path) {
  std::error_code not_a_file;
  const uint64_t bytes = std::filesystem::file_size(path, not_a_file);
  if (path == "-" || path.starts_with("/dev/") || not_a_file) return;
  Print(invocation.json
            ? fmt::format("{{\"output\":{},\"size_bytes\":{}}}\n", JsonString(path), bytes)
            : fmt::format("wrote {} to {}\n", FormatSize(bytes), Printable(path)));
}

absl::Status FollowBuild(const Invocation& invocation, std::string_view id) {
  PLBF_ASSIGN_OR_RETURN(const BuildInfo build, WaitWithProgress(invocation.client, id));
  Print(invocation.json ? ResultAsJson(build) : ResultAsText(build));
  if (build.unchanged) PrintMessage("the filter exists, so nothing was changed");
  PrintWarnings(build.warnings);
  for (const SourceChange& change : build.source_changes) {
    const auto source = std::ranges::find(build.result->sources, change.name, &SourceInfo::name);
    if (source != build.result->sources.end() && source->key_count == 0)
      PrintWarnings({fmt::format("there were no keys for source '{}'", change.name)});
  }
  return absl::OkStatus();
}

}  // namespace plbf
