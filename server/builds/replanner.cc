#include "server/builds/replanner.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "core/changes/recipe_file.h"
#include "core/parallel/priority.h"
#include "core/plan/shares.h"
#include "core/status/status.h"
#include "core/traffic/replan.h"
#include "server/store/filter_view.h"

namespace plbf {
namespace {

// A correction waits a little, because a larger sample gives a smaller filter, and a slight miss
// may pass by itself. It does not wait if the sample is ample and the miss is severe.
constexpr double kAmpleDriftSample = 5000;
constexpr double kSevereMiss = 5;
constexpr std::chrono::seconds kWaitAfterDrift(3);

constexpr std::chrono::seconds kMaxBackoffAfterDeclining(30);
// A failure may have cost a whole compaction, and queries must not be able to cause one after
// another.
constexpr std::chrono::seconds kMaxBackoffAfterFailure(3600);

std::string ReasonFor(const Measurement& measurement) {
  if (measurement.cautious && !measurement.over_target_through_parents)
    return fmt::format("{:.0f} recent non-keys show that its model can be used again",
                       Total(measurement.plan_for));
  return fmt::format("its rate was {:.3g} on {} recent non-keys, and was planned to be {:.3g}",
                     measurement.fpr, measurement.non_keys, measurement.target_fpr);
}

absl::StatusOr<std::optional<ReplanProposal>> Propose(const Recipe& recipe, const Blob& records,
                                                      const Measurement& measurement,
                                                      const std::stop_token& stop) {
  std::optional<ReplanProposal> proposal;
  if (!measurement.plan_for.empty()) {
    PLBF_ASSIGN_OR_RETURN(proposal, AtPriority(Priority::kNormal, [&] {
                            return ProposeReplan(recipe, records, measurement.plan_for, stop);
                          }));
  }
  if (!proposal && measurement.over_target_through_parents) {
    PLBF_ASSIGN_OR_RETURN(proposal, ProposeSamePlan(recipe));
  }
  if (proposal) AddLiveParents(measurement.common_parents, proposal->replanning);
  return proposal;
}

}  // namespace

void Replanner::ScanFilters(const std::stop_token& stop) {
  std::map<PlanId, Pending> earlier = std::exchange(pending_, {});
  for (const FilterHandle& filter : replica_.filters().List()) {
    const std::shared_ptr<const Measurement> measurement =
        filter->stats().MeasurementOf(*filter->metadata());
    if (!measurement || stop.stop_requested()) continue;
    const PlanId id = {measurement->filter_id, measurement->version, measurement->replan_count};
    if (measurement->calls_for_replan()) {
      Attempt(*filter, *measurement, pending_[id] = earlier[id], stop);
    } else if (earlier.contains(id) && Clock::now() < earlier[id].retry_at) {
      pending_[id] = earlier[id];  // Drift that comes and goes must not reset the backoff.
    }
  }
}

void Replanner::Attempt(const ServingFilter& filter, const Measurement& measurement,
                        Pending& pending, const std::stop_token& stop) {
  const double sample = Total(measurement.plan_for);
  const auto unseen =
      static_cast<double>(measurement.all_non_keys - pending.non_keys_when_declined);
  const bool urgent =
      sample >= kAmpleDriftSample && measurement.fpr > kSevereMiss * measurement.target_fpr;
  // An attempt to shrink needs a sample that is mostly new, so that it does not mix old traffic in.
  const bool ready = measurement.cautious && !measurement.over_target_through_parents
                         ? unseen >= 0.8 * sample
                         : urgent || Clock::now() >= pending.since + kWaitAfterDrift;
  if (!ready || Clock::now() < pending.retry_at) return;

  const std::string name = filter.metadata()->name();
  const absl::StatusOr<bool> replanned = ReplanNow(name, measurement, stop);
  const absl::Status& error = replanned.status();
  // Another replica was first, or the filter has changed. The next scan sees what became of it.
  if (absl::IsAborted(error) || absl::IsNotFound(error) || absl::IsCancelled(error)) {
    pending.retry_at = Clock::now() + std::chrono::seconds(1);
    return;
  }
  const char* outlook =
      absl::IsOutOfRange(error) ? "no more re-plans are allowed: " : "a re-plan is postponed: ";
  const std::string obstacle = error.ok() ? "" : outlook + std::string(error.message());
  if (!error.ok() && obstacle != filter.stats().replan_obstacle()) {
    spdlog::warn("filter '{}': {}", name, obstacle);
  }
  filter.stats().SetReplanObstacle(obstacle);

  pending.retry_at = Clock::now() + pending.backoff;
  if (replanned.ok()) pending.non_keys_when_declined = measurement.all_non_keys;
  const bool cheap = replanned.ok() || absl::IsUnavailable(error);
  pending.backoff =
      std::min(2 * pending.backoff, cheap ? kMaxBackoffAfterDeclining : kMaxBackoffAfterFailure);
}

absl::StatusOr<bool> Replanner::ReplanNow(const std::string& name, const Measurement& measurement,
                                          const std::stop_token& stop) {
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, replica_.filters().Get(name));
  VersionMetadata version;
  std::optional<ReplanProposal> proposal;
  {  // An open view keeps the store from freeing space, so it ends before the compaction.
    PLBF_ASSIGN_OR_RETURN(const FilterView view, replica_.store().View(name));
    if (!measurement.IsOf(view.metadata())) return absl::AbortedError("the version has changed");
    version = ServingVersion(view.metadata());
    const VersionBlobs blobs = view.BlobsOf(version);
    PLBF_ASSIGN_OR_RETURN(const Recipe recipe, ReadRecipe(blobs.recipe));
    PLBF_ASSIGN_OR_RETURN(proposal, Propose(recipe, blobs.records, measurement, stop));
  }
  if (!proposal) return false;
  PLBF_RETURN_IF_ERROR(replica_.versions().CheckLimits(name, proposal->snapshot_bytes));
  PLBF_RETURN_IF_ERROR(compactor_.TryReplan(name, version, proposal->replanning, stop));
  const std::shared_ptr<const FilterMetadata> metadata = filter->metadata();
  if (const VersionMetadata* after = FindVersion(*metadata, version.version())) {
    spdlog::info(
        "planned version {} of '{}' again, because {}; its snapshot went from {} to {} bytes, and "
        "its expected rate is {:.3g}",
        version.version(), name, ReasonFor(measurement), version.snapshot().bytes(),
        after->snapshot().bytes(), after->expected_fpr());
  }
  return true;
}

absl::Status Replanner::MakeCautious(const std::string& name, const VersionMetadata& version,
                                     const std::stop_token& stop) {
  Replanning next;
  {  // As in ReplanNow(), the view ends before the compaction.
    PLBF_ASSIGN_OR_RETURN(const FilterView view, replica_.store().View(name));
    if (!RefersTo(view.metadata(), version.recipe()))
      return absl::AbortedError("the version has changed");
    const double drift_fpr = view.metadata().drift_fpr();
    if (drift_fpr == 0) return absl::OkStatus();  // The traffic has become like the sample again.
    PLBF_ASSIGN_OR_RETURN(const Recipe recipe, ReadRecipe(view.BlobsOf(version).recipe));
    next = replica_.versions().CautionFor(name, recipe, version.key_count(), drift_fpr);
    if (next.PlansLike(recipe.replanning)) return absl::OkStatus();
  }
  return compactor_.TryReplan(name, version, next, stop);
}

}  // namespace plbf
