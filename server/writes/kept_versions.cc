#include "server/writes/kept_versions.h"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/status/status.h"

namespace plbf {
namespace {

constexpr int kKeptVersions = 3;

std::map<std::string, uint64_t> KeysBySource(const VersionMetadata& version) {
  std::map<std::string, uint64_t> keys;
  for (const SourceInfo& source : SourcesOf(version).built) keys[source.name] = source.key_count;
  return keys;
}

absl::Status TooFewKeys(const std::string& source, uint64_t keys, const std::string& minimum) {
  const std::string where = source == kDefaultSource ? "" : fmt::format(" for source '{}'", source);
  return absl::FailedPreconditionError(
      fmt::format("the new version is refused, because its key count{} is {} and the minimum is {}",
                  where, keys, minimum));
}

absl::Status CheckMinimums(const VersionMetadata& version, const ShrinkCheck& check,
                           const FilterMetadata& filter) {
  const auto is_replaced = [&](const std::string& source) {
    return !check.sources || std::ranges::count(*check.sources, source) > 0;
  };
  std::map<std::string, uint64_t> after = KeysBySource(version);
  for (const auto& [source, keys] : after) {
    if (!is_replaced(source) || keys >= filter.min_keys()) continue;
    return TooFewKeys(
        source, keys,
        fmt::format("{}; check the input, or give a lower --min-keys", filter.min_keys()));
  }
  if (filter.versions().empty() || check.options.accept_shrink) return absl::OkStatus();

  const VersionMetadata& serving = ServingVersion(filter);
  std::map<std::string, uint64_t> before = KeysBySource(serving);
  // A file without records has all of its keys in one source.
  if (!HasRecords(version)) before = {{std::string(kDefaultSource), serving.key_count()}};
  const double percent = MinKeysPercentOf(filter);
  for (const auto& [source, keys] : before) {
    if (!is_replaced(source) ||
        100 * static_cast<double>(after[source]) >= percent * static_cast<double>(keys))
      continue;
    return TooFewKeys(source, after[source],
                      fmt::format("{}% of the serving version's {} (--min-keys); check the input, "
                                  "or pass --accept-shrink",
                                  percent, keys));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ValidateShrinkOptions(const ShrinkOptions& options) {
  const double percent = options.min_keys_percent.value_or(0);
  if (percent >= 0 && percent <= 100) return absl::OkStatus();
  return InvalidArgument("min_keys_percent is {}; it must be from 0 to 100", percent);
}

absl::Status AppendVersion(VersionMetadata version, const ShrinkCheck& check,
                           FilterMetadata& filter) {
  const ShrinkOptions& options = check.options;
  if (options.min_keys || options.min_keys_percent) {
    filter.set_has_minimums(true);
    filter.set_min_keys(options.min_keys.value_or(0));
    filter.set_min_keys_percent(options.min_keys_percent.value_or(0));
  }
  PLBF_RETURN_IF_ERROR(CheckMinimums(version, check, filter));

  filter.set_last_version(filter.last_version() + 1);
  version.set_version(filter.last_version());
  version.set_create_time_micros(MicrosOf(std::chrono::system_clock::now()));
  const bool shrunk = !filter.versions().empty() && !options.accept_shrink &&
                      !check.drops_sources && LacksMostOf(version, ServingVersion(filter));
  version.set_full_version(shrunk ? filter.serving_version() : version.version());
  version.set_replaced_version(filter.serving_version());
  filter.set_serving_version(version.version());
  if (filter.versions().size() >= kKeptVersions) {
    // After a rollback, the oldest version may be the only good one.
    filter.mutable_versions()->erase(std::ranges::find_if(
        filter.versions(),
        [&](const VersionMetadata& kept) { return kept.version() != version.replaced_version(); }));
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
