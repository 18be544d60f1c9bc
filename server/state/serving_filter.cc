#include "server/state/serving_filter.h"

#include <algorithm>
#include <cassert>
#include <functional>
#include <string>
#include <utility>

#include <fmt/format.h>

#include "core/filter/query.h"
#include "core/status/status.h"

namespace plbf {
namespace {

absl::Status NotLoadedYet(const FilterMetadata& filter, const absl::Status& cause) {
  return absl::UnavailableError(
      fmt::format("this replica has yet to get version {} of '{}'{}; ask another replica",
                  filter.serving_version(), filter.name(),
                  absl::IsNotFound(cause) ? ", whose snapshot is not in NATS" : ""));
}

std::string ShrinkWarning(const FilterMetadata& filter) {
  const VersionMetadata& full = LastFullVersion(filter);
  if (full.version() == filter.serving_version()) return "";
  return fmt::format(
      "most keys are gone: version {} has {}, and version {} has {}. To go back, run "
      "`plbf rollback {} --to {}`; if this is intended, build once with --accept-shrink",
      filter.serving_version(), ServingVersion(filter).key_count(), full.version(),
      full.key_count(), filter.name(), full.version());
}

}  // namespace

bool FilterState::IsConsistent() const {
  if (!IsWellFormed(*metadata) ||
      std::ranges::max(metadata->versions(), {}, &VersionMetadata::offset).offset() > head)
    return false;
  if (allowlist.damage.ok() && allowlist.hashes.digest() != allowlist.metadata.digest())
    return false;
  if (superseded && !replacing()) return false;
  return !serving.ok() || replacing() ||
         (*serving)->filter().pending_changes() == PendingAt(ServingVersion(*metadata), head);
}

absl::Status FilterState::CheckUsable() const {
  PLBF_RETURN_IF_ERROR(allowlist.damage);
  if (serving.ok() || loading()) return serving.status();
  return absl::DataLossError(
      fmt::format("filter '{}' cannot be used: {}; compact it, roll it back or build it again",
                  metadata->name(), std::string(serving.status().message())));
}

absl::StatusOr<QueriedVersion> ServingFilter::Query(KeyBatch batch,
                                                    std::span<uint8_t> answers) const {
  const FilterState now = state();
  PLBF_RETURN_IF_ERROR(now.CheckUsable());
  const LoadedVersion& loaded = **now.serving;
  const auto query_and_sample = [&](KeyBatch part, std::span<uint8_t> part_answers) {
    std::vector<KeyHash> hashes(part_answers.size());
    absl::StatusOr<QueryStats> stats =
        loaded.filter().Query(now.allowlist.hashes, part, part_answers, hashes);
    if (stats.ok() && loaded.recipe().segments > 0) {
      stats_.sampler().Offer(now.sample_source(), loaded.scorer(), loaded.filter().snapshot(), part,
                             hashes);
    }
    return stats;
  };
  return Answer(now, std::cref(query_and_sample), batch, answers);
}

absl::StatusOr<QueriedVersion> ServingFilter::QueryToConfirm(const FilterState& now, KeyBatch batch,
                                                             std::span<uint8_t> answers) const {
  assert(now.CheckUsable().ok());
  const LiveFilter& filter = (*now.serving)->filter();
  const auto query = [&](KeyBatch part, std::span<uint8_t> part_answers) {
    return filter.FindCandidates(now.allowlist.hashes, part, part_answers);
  };
  return Answer(now, std::cref(query), batch, answers);
}

absl::StatusOr<QueriedVersion> ServingFilter::Answer(const FilterState& now,
                                                     const BatchQuery& query, KeyBatch batch,
                                                     std::span<uint8_t> answers) const {
  PLBF_ASSIGN_OR_RETURN(QueryStats stats, QueryInParallel(query, batch, answers));
  const uint64_t version = now.answering().serving_version();
  stats_.CountAnswers(version, (*now.serving)->filter().snapshot().expected_fpr, answers, stats);
  QueriedVersion queried = {version, now.answered_position(), {}, std::move(stats.malformed)};
  if (now.superseded) queried.staleness = FilterState::Clock::now() - now.superseded->fresh_as_of;
  return queried;
}

FilterInfo ServingFilter::Describe() const {
  const FilterState now = state();
  const absl::Status& damage = now.serving.ok() ? now.allowlist.damage : now.serving.status();
  if (!damage.ok()) {
    return {.name = now.metadata->name(),
            .version = now.metadata->serving_version(),
            .damage = std::string(damage.message()),
            .key_type = KeyRulesOf(*now.metadata).key_type};
  }
  FilterInfo info = DescribeServing(**now.serving, now.answering(), now.allowlist.hashes,
                                    now.answered_position(), limits_);
  info.live = stats_.LiveRateOf(info.version);
  const std::shared_ptr<const Measurement> measurement = stats_.MeasurementOf(*now.metadata);
  if (measurement && measurement->error.ok()) {
    info.measured_fpr = measurement->fpr;
    info.measured_non_keys = measurement->non_keys;
    if (measurement->calls_for_replan()) info.rate_warning = stats_.replan_obstacle();
  } else if (measurement) {
    info.rate_warning = "the rate cannot be measured: " + std::string(measurement->error.message());
  }
  return info;
}

std::vector<VersionInfo> ServingFilter::DescribeVersions() const {
  const FilterState now = state();
  std::vector<VersionInfo> versions;
  for (const VersionMetadata& version : now.metadata->versions()) {
    versions.push_back({.version = version.version(),
                        .serving = version.version() == now.metadata->serving_version(),
                        .create_time = TimeOfMicros(version.create_time_micros()),
                        .key_count = version.key_count(),
                        .snapshot_bytes = version.snapshot().bytes(),
                        .expected_fpr = version.expected_fpr(),
                        .model_id = version.model_id(),
                        .pending_changes = PendingAt(version, now.head),
                        .has_records = HasRecords(version)});
  }
  return versions;
}

double ServingFilter::KnownDrift() const {
  const std::shared_ptr<const FilterMetadata> now = metadata();
  const std::shared_ptr<const Measurement> measurement = stats_.MeasurementOf(*now);
  const bool over_target = measurement && !measurement->cautious && !measurement->plan_for.empty();
  return std::max(now->drift_fpr(),
                  over_target ? std::max(measurement->fpr, measurement->target_fpr) : 0);
}

FilterState ServingFilter::state() const {
  const MutexLock lock(mutex_);
  return state_;
}

void ServingFilter::AwaitUpdate(uint64_t updates, std::chrono::milliseconds timeout) const {
  MutexLock lock(mutex_);
  updated_.wait_for(lock, timeout,
                    [&]() PLBF_REQUIRES(mutex_) { return state_.updates > updates; });
}

FilterState ServingFilter::AwaitLoad() const {
  constexpr std::chrono::seconds kUsualLoad(1);
  MutexLock lock(mutex_);
  if (state_.load_began) {
    updated_.wait_until(lock, *state_.load_began + kUsualLoad,
                        [&]() PLBF_REQUIRES(mutex_) { return !state_.load_began; });
  }
  return state_;
}

absl::Status ServingFilter::AwaitVersionAt(uint64_t sequence) const {
  const auto too_old = [&](const FilterState& now) {
    return now.superseded && now.superseded->position.sequence < sequence;
  };
  MutexLock lock(mutex_);
  if (!state_.loading() && !too_old(state_)) return absl::OkStatus();
  lock.unlock();
  const FilterState now = AwaitLoad();
  return too_old(now) ? NotLoadedYet(*now.metadata, absl::OkStatus()) : absl::OkStatus();
}

void ServingFilter::Apply(Change change, Position position) {
  FilterState next = state();
  assert(position.filter_id == next.metadata->id());
  assert(position.offset == next.head + change.hashes.size());
  if (change.only_version == 0) stats_.CountChange(change);
  change.ResolveFor(next.answering().serving_version());
  if (writable_) writable_->filter().Apply(change);
  next.SetPosition(position);
  SetState(std::move(next));
}

void ServingFilter::Update(FilterMetadata metadata, Position position,
                           const std::optional<LoadResult>& serving,
                           std::optional<LoadedAllowlist> allowlist) {
  FilterState next = Updated(state(), std::move(metadata), position, serving);
  if (allowlist) next.allowlist = *std::move(allowlist);
  SetState(std::move(next));
}

void ServingFilter::Supersede(FilterMetadata metadata, Position position,
                              FilterState::Clock::time_point fresh_as_of) {
  FilterState next = state();
  if (!next.superseded) {
    next.superseded = {next.metadata, next.position(), fresh_as_of};
    next.superseded->position.sequence = position.sequence - 1;
    next.superseded->position.origin = 0;  // The previous event's origin is not known here.
  }
  SetState(Updated(std::move(next), std::move(metadata), position, std::nullopt));
}

FilterState ServingFilter::Updated(FilterState next, FilterMetadata metadata, Position position,
                                   const std::optional<LoadResult>& serving) {
  if (next.metadata && next.metadata->serving_version() == metadata.serving_version() &&
      ServingVersion(*next.metadata).replan_count() < ServingVersion(metadata).replan_count()) {
    stats_.CountReplan();
  }
  const uint64_t was_loading = next.metadata && next.needs_load() ? next.wanted_snapshot() : 0;
  next.metadata = std::make_shared<FilterMetadata>(std::move(metadata));
  next.SetPosition(position);
  if (serving) {
    const bool loading =
        absl::IsUnavailable(serving->status()) || absl::IsNotFound(serving->status());
    next.serving = loading ? NotLoadedYet(*next.metadata, serving->status()) : *serving;
    next.snapshot_id = next.wanted_snapshot();
    writable_ = serving->value_or(nullptr);
  }
  // A rollback can make the version in memory current again, since it has had every change.
  if (serving || next.answering().serving_version() == next.metadata->serving_version())
    next.superseded.reset();
  if (serving || !next.needs_load()) next.load_began.reset();
  if (next.needs_load() && next.wanted_snapshot() != was_loading)
    next.load_began = FilterState::Clock::now();
  return next;
}

bool ServingFilter::TryCatchUp(const FilterView& view) {
  const FilterState now = state();
  return writable_ && now.snapshot_id == ServingVersion(view.metadata()).snapshot().id() &&
         writable_->filter()
             .ApplyAll(view.ChangesSince(now.head, view.metadata().serving_version()))
             .ok();
}

void ServingFilter::SetState(FilterState next) {
  assert(next.IsConsistent());
  MutexLock lock(mutex_);
  next.updates = state_.updates + 1;
  std::swap(state_, next);  // So a replaced version is freed outside the lock.
  lock.unlock();
  updated_.notify_all();
}

FilterInfo DescribeServing(const LoadedVersion& loaded, const FilterMetadata& metadata,
                           const Allowlist& allowlist, Position position, PendingLimits limits) {
  const VersionMetadata& version = ServingVersion(metadata);
  const RecipeSummary& recipe = loaded.recipe();
  FilterInfo info = loaded.filter().Describe(allowlist, position.allowlist_revision > 0);
  info.name = metadata.name();
  info.version = version.version();
  info.max_pending_changes = limits.Of(version);
  info.has_records = HasRecords(version);
  info.position = position;
  info.target_fpr = recipe.target_fpr;
  info.replan = recipe.replan;
  info.replan_count = recipe.replan_count;
  info.cautious = recipe.cautious;
  info.learn_from_traffic = metadata.learn_from_traffic();
  info.min_keys = metadata.min_keys();
  info.min_keys_percent = MinKeysPercentOf(metadata);
  info.sources = loaded.filter().DescribeSources(SourcesOf(version));
  info.last_full_version = LastFullVersion(metadata).version();
  info.shrink_warning = ShrinkWarning(metadata);
  if (recipe.segments == 0) {
    info.rate_warning =
        HasRecords(version)
            ? "the rate cannot be measured, because this version's recipe cannot be read"
            : "the rate cannot be measured or corrected, because this version has no records";
  }
  if (recipe.budget_bytes && version.snapshot().bytes() > *recipe.budget_bytes) {
    info.rate_warning =
        fmt::format("the keys have outgrown the budget of {} bytes; build again with a larger one",
                    *recipe.budget_bytes);
  }
  return info;
}

}  // namespace plbf
