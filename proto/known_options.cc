#include "proto/known_options.h"

#include <set>
#include <string_view>

#include <absl/strings/str_split.h>
#include <fmt/format.h>

#include "core/filter/option_tables.h"

namespace plbf {

std::string KnownBuildOptions() {
  std::string names;
  ForEachNewOption({}, [&](std::string_view name, bool /*is_set*/) {
    names.append(names.empty() ? "" : ",").append(name);
  });
  return names;
}

absl::Status CheckKnownOptions(const BuildOptions& options, const std::string& known) {
  const std::set<std::string> names = absl::StrSplit(known, ',');
  absl::Status status;
  ForEachNewOption(options, [&](std::string_view name, bool is_set) {
    if (!is_set || names.contains(std::string(name))) return;
    status.Update(absl::UnimplementedError(fmt::format(
        "the server does not know the option {}, so nothing has changed; upgrade plbfd", name)));
  });
  return status;
}

}  // namespace plbf
