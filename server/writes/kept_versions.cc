#include "server/writes/kept_versions.h"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/status/status.h"

namespace plbf {
namespace {

constexpr int kKeptVersions = 3;

absl::Status CheckMinimums(uint64_t keys, bool accept_shrink, const FilterMetadata& filter) {
  if (keys < filter.min_keys()) {
    return absl::FailedPreconditionError(fmt::format(
        "the new version is refused, because its key count is {} and the minimum is {}; "
        "check the input, or give a lower --min-keys",
        keys, filter.min_keys()));
  }
  if (filter.versions().empty() || accept_shrink) return absl::OkStatus();
  const uint64_t serving_keys = ServingVersion(filter).key_count();
  if (100 * static_cast<double>(keys) >=
      filter.min_keys_percent() * static_cast<double>(serving_keys))
    return absl::OkStatus();
  return absl::FailedPreconditionError(fmt::format(
      "the new version is refused, because its key count is {} and the minimum is {}% of the "
      "serving version's {} (--min-keys); check the input, or pass --accept-shrink",
      keys, filter.min_keys_percent(), serving_keys));
}

}  // namespace

absl::Status ValidateShrinkOptions(const ShrinkOptions& options) {
  const double percent = options.min_keys_percent.value_or(0);
  if (percent >= 0 && percent <= 100) return absl::OkStatus();
  return InvalidArgument("min_keys_percent is {}; it must be from 0 to 100", percent);
}

absl::Status AppendVersion(VersionMetadata version, const ShrinkOptions& options,
                           FilterMetadata& filter) {
  if (options.min_keys || options.min_keys_percent) {
    filter.set_min_keys(options.min_keys.value_or(0));
    filter.set_min_keys_percent(options.min_keys_percent.value_or(0));
  }
  PLBF_RETURN_IF_ERROR(CheckMinimums(version.key_count(), options.accept_shrink, filter));

  filter.set_last_version(filter.last_version() + 1);
  version.set_version(filter.last_version());
  version.set_create_time_micros(MicrosOf(std::chrono::system_clock::now()));
  const bool shrunk = !filter.versions().empty() && !options.accept_shrink &&
                      LacksMostOf(version, LastFullVersion(filter));
  version.set_full_version(shrunk ? LastFullVersion(filter).version() : version.version());
  version.set_replaced_version(filter.serving_version());
  filter.set_serving_version(version.version());
  if (filter.versions().size() >= kKeptVersions) {
    // After a rollback or a failed download, the oldest version may be the only good one.
    filter.mutable_versions()->erase(
        std::ranges::find_if(filter.versions(), [&](const VersionMetadata& kept) {
          return kept.version() != version.replaced_version() &&
                 kept.version() != version.full_version();
        }));
  }
  *filter.add_versions() = std::move(version);
  return absl::OkStatus();
}

absl::StatusOr<VersionMetadata> ChooseVersion(const FilterMetadata& filter, uint64_t version) {
  std::vector<uint64_t> kept;
  const VersionMetadata* chosen = FindVersion(filter, version);
  for (const VersionMetadata& other : filter.versions()) {
    kept.push_back(other.version());
    if (version == 0 && other.version() < filter.serving_version()) chosen = &other;
  }
  const VersionMetadata* replaced = FindVersion(filter, ServingVersion(filter).replaced_version());
  if (version == 0 && replaced != nullptr) return *replaced;
  if (chosen != nullptr) return *chosen;
  if (version == 0) {
    return absl::FailedPreconditionError(
        fmt::format("no version before {} is kept", filter.serving_version()));
  }
  return absl::NotFoundError(fmt::format("version {} is not kept; the kept versions are: {}",
                                         version, fmt::join(kept, ", ")));
}

}  // namespace plbf
