#include "server/catalog/named_filter.h"

#include <string>

#include <fmt/format.h>

#include "core/changes/change.h"
#include "core/filter/query.h"
#include "core/status/status.h"
#include "server/catalog/idle_cores.h"

namespace plbf {

absl::Status NamedFilter::State::CheckWhole() const {
  if (serving->ok()) return absl::OkStatus();
  if (absl::IsUnavailable(serving->status())) return serving->status();
  return absl::DataLossError(
      fmt::format("filter '{}' cannot be used: {}; compact it, roll it back or build it again",
                  record->name, std::string(serving->status().message())));
}

absl::StatusOr<Answerer> NamedFilter::Query(KeyBatch batch, std::span<uint8_t> answers) {
  const State now = state();
  PLBF_RETURN_IF_ERROR(now.CheckWhole());
  const LiveFilter& filter = *(*now.serving)->filter;
  PLBF_ASSIGN_OR_RETURN(const Tally tally, QueryOnIdleCores(filter, batch, answers));
  const uint64_t version = now.record->serving_version;
  traffic_.CountAnswers(version, filter.snapshot().expected_fpr, answers, tally);
  return Answerer{version, now.position()};
}

FilterInfo NamedFilter::Describe() const {
  const State now = state();
  if (!now.serving->ok()) {
    return {.name = now.record->name,
            .version = now.record->serving_version,
            .damage = std::string(now.serving->status().message())};
  }
  FilterInfo info = plbf::Describe(*(*now.serving)->filter, *now.record, now.position(), limits_);
  info.live = traffic_.LiveRateOf(info.version);
  return info;
}

std::vector<VersionInfo> NamedFilter::DescribeVersions() const {
  const State now = state();
  std::vector<VersionInfo> versions;
  for (const StoredVersion& version : now.record->versions) {
    versions.push_back({.version = version.version,
                        .serving = version.version == now.record->serving_version,
                        .create_time = version.create_time,
                        .key_count = version.key_count,
                        .snapshot_bytes = version.snapshot.bytes,
                        .expected_fpr = version.expected_fpr,
                        .model_id = version.model_id,
                        .pending_changes = version.PendingAt(now.head),
                        .has_records = version.has_records()});
  }
  return versions;
}

void NamedFilter::AwaitRevisionAfter(uint64_t revision, std::chrono::milliseconds timeout) const {
  std::unique_lock lock(state_mutex_);
  revised_.wait_for(lock, timeout, [&] { return state_.revision > revision; });
}

void NamedFilter::Apply(const Change& change, uint64_t sequence) {
  State next = state();
  if (next.serving->ok()) (*next.serving)->filter->Apply(change);
  traffic_.CountChange(change);
  next.head += change.hashes.size();
  next.sequence = sequence;
  SetState(std::move(next));
}

NamedFilter::State NamedFilter::state() const {
  const std::lock_guard lock(state_mutex_);
  return state_;
}

void NamedFilter::SetState(State next) {
  {
    const std::lock_guard lock(state_mutex_);
    next.revision = state_.revision + 1;
    std::swap(state_, next);
  }
  revised_.notify_all();
}

FilterInfo Describe(const LiveFilter& filter, const StoredFilter& record, Position position,
                    PendingLimits limits) {
  const StoredVersion& version = record.serving();
  FilterInfo info = filter.Describe();
  info.name = record.name;
  info.version = version.version;
  info.max_pending_changes = limits.Of(version);
  info.has_records = version.has_records();
  info.position = position;
  return info;
}

}  // namespace plbf
