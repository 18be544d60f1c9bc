#include "server/writes/version_manager.h"

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "core/changes/recipe_file.h"
#include "core/filter/filter.h"
#include "core/filter/names.h"
#include "core/keys/new_id.h"
#include "core/parallel/periodic_task.h"
#include "core/parallel/priority.h"
#include "core/status/status.h"
#include "core/traffic/replan.h"
#include "proto/translate.h"
#include "server/state/exact_query.h"
#include "server/state_machine/event.pb.h"
#include "server/store/filter_view.h"
#include "server/writes/kept_versions.h"

namespace plbf {
namespace {

std::string DriftWarning(const Recipe& recipe) {
  const Replanning& replanning = recipe.replanning;
  std::string_view effect = "this version's rate may be high until it is planned again";
  if (!replanning.samples.empty()) effect = "this version is planned for that traffic too";
  if (replanning.cautious)
    effect = "this version starts unlearned, and shrinks when traffic shows that it can";
  return fmt::format("live traffic was unlike an earlier version's sample, so {}; {}", effect,
                     recipe.options.learn_from_traffic
                         ? "too little traffic has been stored to rely on it"
                         : "to train on the traffic, use --learn-from-traffic");
}

using EditResult = absl::StatusOr<std::shared_ptr<PreloadedVersion>>;

VersionMetadata WithSummary(VersionMetadata version, const LoadedVersion& loaded) {
  const Filter& snapshot = loaded.filter().snapshot();
  version.set_imported_changes(loaded.filter().pending_changes());
  version.set_key_count(snapshot.key_count);
  version.set_expected_fpr(snapshot.expected_fpr);
  version.set_model_id(snapshot.rules.model_id);
  version.set_replan_count(loaded.recipe().replan_count);
  return version;
}

// Whether a version with this recipe would serve as if the traffic had never drifted.
bool IgnoresDrift(const Recipe& recipe, double drift_fpr) {
  return drift_fpr > 0 && recipe.options.replan == Replan::kAuto &&
         recipe.replanning.drift_fpr == 0;
}

// Returns the serving version's live samples, if they are of the same scores as `recipe` has.
std::vector<NonKeySample> ComparableSamples(const Store& store, std::string_view name,
                                            const Recipe& recipe) {
  const absl::StatusOr<FilterView> view = store.View(name);
  if (!view.ok()) return {};
  absl::StatusOr<Recipe> serving =
      ReadRecipe(view->BlobsOf(ServingVersion(view->metadata())).recipe);
  const bool comparable = serving.ok() && serving->scorer.id == recipe.scorer.id &&
                          serving->segments() == recipe.segments() &&
                          serving->replanning.samples.size() < kMaxLiveSamples;
  return comparable ? std::move(serving->replanning.samples) : std::vector<NonKeySample>();
}

absl::StatusOr<BuiltFilter> Refill(BuiltFilter built, BuildControl control) {
  control.on_progress = nullptr;  // The build's phases must not go back.
  built.filter = {};
  return AtPriority(build_priority, [&] {
    return Assemble(std::move(built.recipe), std::move(built.counted), SmallBudgetPolicy::kLoosen,
                    control);
  });
}

auto FindSnapshot(FilterMetadata& filter, const BlobRef& snapshot) {
  return std::ranges::find_if(*filter.mutable_versions(), [&](const VersionMetadata& kept) {
    return kept.snapshot().id() == snapshot.id();
  });
}

void ForgetSettings(FilterMetadata& filter) {
  filter.clear_has_minimums();
  filter.clear_min_keys();
  filter.clear_min_keys_percent();
  filter.clear_drift_fpr();
  filter.set_traffic_resets(filter.traffic_resets() + 1);
}

}  // namespace

absl::Status VersionManager::CheckLimits(std::string_view name, uint64_t snapshot_bytes) const {
  uint64_t own_bytes = 0;
  uint64_t other_bytes = 0;
  const std::vector<FilterHandle> filters = filters_.List();
  for (const FilterHandle& filter : filters) {
    const std::shared_ptr<const FilterMetadata> metadata = filter->metadata();
    (metadata->name() == name ? own_bytes : other_bytes) +=
        ServingVersion(*metadata).snapshot().bytes();
  }
  if (own_bytes == 0 && filters.size() >= limits_.max_filters) {
    return absl::ResourceExhaustedError(fmt::format(
        "there are {} filters, which is the limit (--max-filters); drop one", filters.size()));
  }
  // A filter that does not grow is accepted, so that a daemon over the limit can get back under it.
  if (snapshot_bytes <= own_bytes || other_bytes + snapshot_bytes <= limits_.max_memory_bytes) {
    return absl::OkStatus();
  }
  return absl::ResourceExhaustedError(
      fmt::format("the filters would take {} bytes, and the limit is {} (--max-filter-memory)",
                  other_bytes + snapshot_bytes, limits_.max_memory_bytes));
}

absl::Status VersionManager::CheckKeyRules(std::string_view name, const KeyRules& rules) const {
  const FilterHandle filter = filters_.Find(name);
  if (!filter) return absl::OkStatus();
  const KeyRules existing = KeyRulesOf(*filter->metadata());
  if (rules.key_type != existing.key_type) {
    return absl::FailedPreconditionError(
        fmt::format("key_type is {}, but filter '{}' was created with {}; match that, or drop the "
                    "filter first",
                    NameOf(rules.key_type), name, NameOf(existing.key_type)));
  }
  if (rules.ignore_case == existing.ignore_case) return absl::OkStatus();
  return absl::FailedPreconditionError(fmt::format(
      "ignore_case is {}, but filter '{}' was created {} it; match that, or drop the "
      "filter first",
      rules.ignore_case ? "set" : "not set", name, rules.ignore_case ? "without" : "with"));
}

absl::Status VersionManager::FinishUnchanged(const Lease& lease, const std::string& build_id) {
  if (const FilterHandle filter = filters_.Find(lease.filter())) filter->AwaitLoad();
  const auto edit = [](FilterMetadata& filter) -> EditResult {
    if (filter.id() == 0) return absl::NotFoundError("the filter does not exist");
    return nullptr;
  };
  return CompareAndSet(
             {lease.filter(), edit, lease.id(), nullptr, {.id = build_id, .unchanged = true}})
      .status();
}

Replanning VersionManager::CautionFor(std::string_view name, const Recipe& recipe,
                                      uint64_t key_count, double drift_fpr) const {
  auto [next, bytes] = ProposeCaution(recipe, key_count, drift_fpr);
  if (!CheckLimits(name, bytes).ok()) next.cautious = recipe.replanning.cautious;
  // A budget gains nothing from shrinking later, so it prefers the earlier correction too.
  if (CanReplan(recipe) && next.samples.empty() && (!next.cautious || recipe.options.plan.bytes)) {
    next.samples = ComparableSamples(store_, name, recipe);
    next.cautious &= next.samples.empty();
  }
  return next;
}

absl::Status VersionManager::Publish(const Lease& lease, BuiltFilter built, FinishedBuild build,
                                     const BuildControl& control) {
  // This repeats only if the filter's first re-plan ends while the new version is being stored.
  for (;;) {
    const FilterHandle filter = filters_.Find(lease.filter());
    const double drift_fpr = filter && !built.recipe.options.reset ? filter->KnownDrift() : 0;
    Replanning& replanning = built.recipe.replanning;
    bool refill = built.filter.regions.empty();  // An earlier try has used the filter up.
    if (IgnoresDrift(built.recipe, drift_fpr)) {
      const Replanning before = std::exchange(
          replanning,
          CautionFor(lease.filter(), built.recipe, built.counted.distinct_keys(), drift_fpr));
      refill |= !replanning.PlansLike(before);
      if (CanReplan(built.recipe)) build.warnings.push_back(DriftWarning(built.recipe));
    }
    if (refill) {
      PLBF_ASSIGN_OR_RETURN(built, Refill(std::move(built), control));
    }
    PLBF_ASSIGN_OR_RETURN(const bool published, TryPublish(lease, built, build, control.stop));
    if (published) return absl::OkStatus();
  }
}

absl::StatusOr<bool> VersionManager::TryPublish(const Lease& lease, BuiltFilter& built,
                                                const FinishedBuild& build,
                                                const std::stop_token& stop) {
  StagedVersion staged(store_);
  PLBF_RETURN_IF_ERROR(staged.Stage(built, build_priority, stop));
  const auto index_to_keep =
      PrepareForExactQueries(store_, filters_.Find(lease.filter()), staged.version(), stop);
  const BuildOptions& options = built.recipe.options;
  bool ignores_drift = false;
  const auto before_adding = [&](FilterMetadata& filter) {
    if (build.predecessor.value_or(filter.serving_version()) != filter.serving_version())
      return VersionChanged();
    if (options.reset) ForgetSettings(filter);
    ignores_drift = IgnoresDrift(built.recipe, filter.drift_fpr());
    filter.set_learn_from_traffic(options.learn_from_traffic);
    return ignores_drift ? VersionChanged() : absl::OkStatus();
  };
  auto loaded = LoadedVersion::Of(std::exchange(built.filter, {}), built.recipe,
                                  built.counted.listings().sources());
  const absl::Status added =
      AddVersion(lease, staged, std::move(loaded),
                 {options.shrink, build.sources, !options.drop_sources.empty()}, build,
                 before_adding)
          .status();
  if (ignores_drift) return false;
  PLBF_RETURN_IF_ERROR(added);
  return true;
}

absl::StatusOr<FilterInfo> VersionManager::Import(const Lease& lease, const VersionBlobs& blobs,
                                                  const ShrinkOptions& shrink,
                                                  const std::stop_token& stop) {
  PLBF_RETURN_IF_ERROR(CheckLimits(lease.filter(), blobs.snapshot.size));
  PLBF_ASSIGN_OR_RETURN(std::shared_ptr<LoadedVersion> loaded, LoadedVersion::Read(blobs));
  PLBF_RETURN_IF_ERROR(VerifyRecords(blobs, loaded->filter().snapshot()));
  StagedVersion staged(store_);
  PLBF_RETURN_IF_ERROR(staged.Stage(blobs, stop));
  const auto index_to_keep =
      PrepareForExactQueries(store_, filters_.Find(lease.filter()), staged.version(), stop);
  return AddVersion(lease, staged, std::move(loaded), {shrink}, {}, nullptr);
}

absl::StatusOr<FilterInfo> VersionManager::AddVersion(const Lease& lease, StagedVersion& staged,
                                                      std::shared_ptr<LoadedVersion> loaded,
                                                      const ShrinkCheck& shrink,
                                                      const FinishedBuild& build,
                                                      const BeforeAdding& before_adding) {
  const KeyRules rules = loaded->filter().snapshot().rules;
  VersionMetadata version = WithSummary(staged.version(), *loaded);
  version.set_offset(std::max(lease.position().offset(), build.offset));
  const auto preloaded = std::make_shared<PreloadedVersion>(
      PreloadedVersion{std::move(loaded), {lease.position().filter_id(), version.offset()}});
  const auto edit = [&](FilterMetadata& filter) -> EditResult {
    PLBF_RETURN_IF_ERROR(CheckKeyRules(lease.filter(), rules));
    PLBF_RETURN_IF_ERROR(CheckLimits(lease.filter(), version.snapshot().bytes()));
    // After a conflict, the version may have the changes of a filter that has since been dropped.
    const uint64_t source_of_changes = preloaded->position.filter_id;
    if (source_of_changes != 0 && source_of_changes != filter.id()) {
      return absl::AbortedError("the filter was dropped after this upload began; upload it again");
    }
    if (before_adding) PLBF_RETURN_IF_ERROR(before_adding(filter));
    if (filter.id() == 0) {
      filter.set_name(lease.filter());
      filter.set_id(NewId());
      filter.set_ignore_case(rules.ignore_case);
      filter.set_key_type(ToProto(rules.key_type));
    }
    filter.set_drift_fpr(std::max(filter.drift_fpr(), preloaded->version->recipe().drift_fpr));
    PLBF_RETURN_IF_ERROR(AppendVersion(version, shrink, filter));
    return preloaded;
  };
  PLBF_ASSIGN_OR_RETURN(FilterInfo info,
                        CompareAndSet({lease.filter(), edit, lease.id(), &staged, build}));
  if (!info.shrink_warning.empty()) spdlog::warn("filter '{}': {}", info.name, info.shrink_warning);
  return info;
}

absl::StatusOr<FilterInfo> VersionManager::Activate(const std::string& name, uint64_t version,
                                                    const MakeCautious& make_cautious,
                                                    const std::stop_token& stop) {
  for (;;) {
    absl::StatusOr<FilterInfo> activated = TryActivate(name, version, make_cautious);
    if (!absl::IsAborted(activated.status())) return activated;
    PLBF_RETURN_IF_ERROR(Pause(std::chrono::milliseconds(100), stop));
  }
}

absl::StatusOr<FilterInfo> VersionManager::TryActivate(const std::string& name, uint64_t version,
                                                       const MakeCautious& make_cautious) {
  PLBF_RETURN_IF_ERROR(log_.Sync());
  PLBF_RETURN_IF_ERROR(log_.CheckNoOlderReplica());
  PLBF_ASSIGN_OR_RETURN(const FilterHandle current, filters_.Get(name));
  PLBF_ASSIGN_OR_RETURN(const VersionMetadata first_choice,
                        ChooseVersion(*current->metadata(), version));
  if (first_choice.outdated() && HasRecords(first_choice)) {
    const absl::Status prepared = make_cautious(first_choice);
    if (absl::IsAborted(prepared) || absl::IsCancelled(prepared)) return prepared;
    // A rollback is for emergencies, so it goes ahead even at the risk of a high rate.
    if (!prepared.ok()) {
      spdlog::warn("cannot make version {} of '{}' cautious: {}", first_choice.version(), name,
                   std::string(prepared.message()));
    }
  }
  // Builds and re-plans may end at any time, so the version is chosen and checked again.
  PLBF_ASSIGN_OR_RETURN(const VersionMetadata next, ChooseVersion(*current->metadata(), version));
  const auto index_to_keep = PrepareForExactQueries(store_, current, next, {});
  const auto edit = [&](FilterMetadata& filter) -> EditResult {
    PLBF_RETURN_IF_ERROR(filters_.Get(name).status());
    PLBF_ASSIGN_OR_RETURN(const FilterView view, store_.View(name));
    if (view.metadata().id() != filter.id()) return VersionChanged();
    PLBF_ASSIGN_OR_RETURN(const VersionMetadata chosen, ChooseVersion(filter, version));
    if (chosen.outdated() &&
        (!first_choice.outdated() || chosen.version() != first_choice.version()))
      return VersionChanged();
    PLBF_RETURN_IF_ERROR(CheckLimits(name, chosen.snapshot().bytes()));
    PLBF_ASSIGN_OR_RETURN(auto loaded, LoadedVersion::Read(view.BlobsOf(chosen)));
    // The rules can differ only if release 0.1 has built on a filter with a key type.
    PLBF_RETURN_IF_ERROR(CheckKeyRules(name, loaded->filter().snapshot().rules));
    filter.set_serving_version(chosen.version());
    return std::make_shared<PreloadedVersion>(
        PreloadedVersion{std::move(loaded), {filter.id(), chosen.offset()}, chosen.version()});
  };
  return CompareAndSet({name, edit});
}

absl::Status VersionManager::ReplaceSnapshot(const Lease& lease, const VersionMetadata& old,
                                             BuiltFilter built, uint64_t offset,
                                             const std::stop_token& stop) {
  StagedVersion staged(store_);
  PLBF_RETURN_IF_ERROR(staged.Stage(built, Priority::kNormal, stop));
  const FilterHandle current = filters_.Find(lease.filter());
  const bool serving = current && current->metadata()->serving_version() == old.version();
  const auto index_to_keep =
      PrepareForExactQueries(store_, serving ? current : nullptr, staged.version(), stop);
  const auto preloaded = std::make_shared<PreloadedVersion>(PreloadedVersion{
      LoadedVersion::Of(std::move(built.filter), built.recipe, built.counted.listings().sources()),
      {0, offset},
      old.version()});
  VersionMetadata replacement = WithSummary(staged.version(), *preloaded->version);
  replacement.set_version(old.version());
  replacement.set_create_time_micros(old.create_time_micros());
  replacement.set_replaced_version(old.replaced_version());
  replacement.set_full_version(old.full_version());
  replacement.set_offset(offset);
  const auto edit = [&](FilterMetadata& filter) -> EditResult {
    const auto version = FindSnapshot(filter, old.snapshot());
    if (version == filter.mutable_versions()->end()) return VersionChanged();
    const bool replanned = replacement.replan_count() > old.replan_count();
    if (replanned && old.version() == filter.serving_version()) {
      PLBF_RETURN_IF_ERROR(CheckLimits(lease.filter(), replacement.snapshot().bytes()));
    }
    replacement.set_outdated(version->outdated() && !replanned &&
                             !built.recipe.replanning.unlearned());
    if (replanned) {
      filter.set_drift_fpr(built.recipe.replanning.drift_fpr);
      for (VersionMetadata& other : *filter.mutable_versions())
        other.set_outdated(other.outdated() || filter.drift_fpr() > 0);
    }
    *version = replacement;
    return old.version() == filter.serving_version() ? preloaded : nullptr;
  };
  return CompareAndSet({lease.filter(), edit, lease.id(), &staged}).status();
}

absl::Status VersionManager::DeleteVersion(const std::string& name, const VersionMetadata& old) {
  const auto edit = [&](FilterMetadata& filter) -> EditResult {
    const auto version = FindSnapshot(filter, old.snapshot());
    if (version == filter.mutable_versions()->end() || old.version() == filter.serving_version()) {
      return VersionChanged();
    }
    filter.mutable_versions()->erase(version);
    return nullptr;
  };
  return CompareAndSet({name, edit}).status();
}

absl::Status VersionManager::Drop(const std::string& name) {
  absl::Status dropped = TryDrop(name);
  // A full NATS takes no events, so the filter's blobs must go first. If the drop still fails,
  // replicas restore them.
  if (!absl::IsResourceExhausted(dropped) || !DeleteRemoteBlobs(name)) return dropped;
  // The servers take a moment to agree on the space that is used.
  for (int tries = 0; tries < 20 && absl::IsResourceExhausted(dropped); ++tries) {
    std::this_thread::sleep_for(std::chrono::milliseconds(250));
    dropped = TryDrop(name);
  }
  return dropped;
}

absl::Status VersionManager::TryDrop(const std::string& name) {
  const absl::Status reason = absl::CancelledError("its filter was dropped");
  PLBF_RETURN_IF_ERROR(log_.Sync());
  PLBF_RETURN_IF_ERROR(log_.CheckNoOlderReplica());
  bool had_builds = false;
  // Newest first, so that no build starts to run because an earlier one was cancelled.
  for (const StoredBuild& build : builds_.List()) {
    if (build.info.done() || build.info.filter != name) continue;
    PLBF_RETURN_IF_ERROR(leases_.Release(build.lease, reason));
    had_builds = true;
  }
  if (had_builds && !filters_.Find(name)) return absl::OkStatus();
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, filters_.Get(name));
  // The event that created the filter expected none to exist, which is true again after the drop. A
  // late copy of that event would bring the filter back, if its lease were still held.
  for (const Lease& lease : leases_.table().List()) {
    if (lease.filter() != name || lease.position().filter_id() != 0) continue;
    PLBF_RETURN_IF_ERROR(leases_.Release(lease.id(), reason));
  }
  Event event;
  event.set_filter(name);
  event.mutable_drop_filter()->set_filter_id(filter->metadata()->id());
  return log_.ProposeOrFail(std::move(event)).status();
}

bool VersionManager::DeleteRemoteBlobs(const std::string& name) {
  const FilterHandle filter = filters_.Find(name);
  RemoteBlobs& remote = store_.remote_blobs();
  return filter && remote.keeps_copies() &&
         std::ranges::all_of(BlobRefsOf(*filter->metadata()),
                             [&](const BlobRef& blob) { return remote.Delete(blob.id()).ok(); });
}

absl::StatusOr<FilterInfo> VersionManager::CompareAndSet(const Update& update) {
  const MutexLock lock(update_mutex_);
  for (FilterInfo info;;) {
    PLBF_ASSIGN_OR_RETURN(const ApplyResult result, ProposeUpdate(update, info));
    if (result.conflict) continue;
    PLBF_RETURN_IF_ERROR(result.refusal);
    info.position.sequence = result.position.sequence;
    info.position.origin = result.position.origin;
    return info;
  }
}

absl::StatusOr<ApplyResult> VersionManager::ProposeUpdate(const Update& update, FilterInfo& info) {
  const FilterHandle current = filters_.Find(update.filter);
  // With this copy, a replaced version is freed here, and not while other events wait.
  const FilterState before = current ? current->state() : FilterState();
  FilterMetadata filter = current ? *before.metadata : FilterMetadata();
  Event event;
  event.set_filter(update.filter);
  event.set_lease(update.lease);
  event::UpdateFilter& request = *event.mutable_update_filter();
  request.set_expected_filter_id(filter.id());
  request.set_expected_revision(filter.revision());
  PLBF_ASSIGN_OR_RETURN(const std::shared_ptr<PreloadedVersion> preloaded, update.edit(filter));
  request.set_metadata(filter.SerializeAsString());

  if (preloaded) {
    preloaded->version->set_index(store_.record_indexes().Get(ServingVersion(filter)));
    // Most changes are applied here, while writes go on. The event's handler applies only the rest.
    const absl::Status caught_up = preloaded->CatchUp(store_, update.filter);
    // Without the lease, the changes may have been deleted, which is not damage.
    PLBF_RETURN_IF_ERROR(leases_.table().CheckHeld(update.lease));
    PLBF_RETURN_IF_ERROR(caught_up);
    const Position position = {.filter_id = filter.id(),
                               .offset = preloaded->position.offset,
                               .allowlist_revision = before.allowlist.metadata.revision()};
    info = DescribeServing(*preloaded->version, filter, before.allowlist.hashes, position,
                           limits_.pending);
  }
  if (!update.build.id.empty()) {
    if (update.build.unchanged) info = current->Describe();
    request.set_build(update.build.id);
    request.set_unchanged(update.build.unchanged);
    request.set_restored_keys(update.build.report.restored_keys);
    for (const SourceChange& change : update.build.report.source_changes)
      *request.add_source_changes() = ToProto(change);
    *request.mutable_result() = ToProto(info);
    request.mutable_warnings()->Add(update.build.warnings.begin(), update.build.warnings.end());
    if (!info.shrink_warning.empty()) request.add_warnings(info.shrink_warning);
  }

  absl::StatusOr<ApplyResult> result = log_.Propose(std::move(event), preloaded);
  // After an error the event may still take effect, so the only copy of the blobs must be kept.
  const bool needed = result.ok() ? result->refusal.ok() : !store_.remote_blobs().keeps_copies();
  if (needed && update.staged != nullptr) update.staged->Keep();
  return result;
}

}  // namespace plbf
