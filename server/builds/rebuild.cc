#include "server/builds/rebuild.h"

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "core/changes/change.h"
#include "core/changes/recipe_file.h"
#include "core/changes/version_keys.h"
#include "core/filter/predecessor.h"
#include "core/filter/source_merge.h"
#include "core/keys/change_table.h"
#include "core/parallel/priority.h"
#include "core/plan/options.h"
#include "core/status/status.h"
#include "server/replica/score_check.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"

namespace plbf {
namespace {

// Returns nothing if there is no such filter.
absl::StatusOr<std::optional<FilterView>> ViewIfExists(const Store& store,
                                                       const std::string& name) {
  absl::StatusOr<FilterView> view = store.View(name);
  if (absl::IsNotFound(view.status())) return std::nullopt;
  return view;
}

// A damaged recipe must not keep a build from replacing its version.
absl::StatusOr<std::optional<Recipe>> ReadServingRecipe(const FilterView& view) {
  const Blob blob = view.BlobsOf(ServingVersion(view.metadata())).recipe;
  if (blob.size == 0) return std::nullopt;
  absl::StatusOr<Recipe> recipe = ReadRecipe(blob);
  if (absl::IsDataLoss(recipe.status()) || absl::IsNotFound(recipe.status())) return std::nullopt;
  return recipe;
}

BuildOptions OptionsAfter(const FilterMetadata& filter, const std::optional<Recipe>& recipe,
                          const Rebuild& build) {
  BuildOptions options = build.given;
  if (options.reset) return options;
  const bool has_scores = build.upload.has_scores();
  options.learn_from_traffic |=
      filter.learn_from_traffic() && !options.forget_traffic && !has_scores;

  BuildOptions earlier = recipe ? recipe->options : BuildOptions();
  const bool had_scores = recipe && recipe->scorer.by_caller;
  if (!had_scores) earlier.score_tolerance = BuildOptions().score_tolerance;
  earlier.model_id = ServingVersion(filter).model_id();
  // The id names a model that this build does not use.
  if (had_scores && !has_scores && build.upload.keys().key_count() > 0) earlier.model_id.clear();
  return WithRemembered(std::move(options), earlier);
}

// One attempt at a build, on the version that serves when it begins.
class Attempt {
 public:
  Attempt(Replica& replica, const Rebuild& build, const BuildControl& control)
      : replica_(replica), build_(build), control_(control) {}

  absl::Status Run() {
    const std::string& name = build_.lease.filter();
    PLBF_ASSIGN_OR_RETURN(view_, ViewIfExists(replica_.store(), name));
    if (view_) serving_ = ServingVersion(view_->metadata());
    if (view_ && build_.given.if_absent)
      return replica_.versions().FinishUnchanged(build_.lease, build_.id);

    PLBF_ASSIGN_OR_RETURN(BuiltFilter built, Build());
    // An open view keeps the store from freeing space.
    view_.reset();
    keys_ = {};
    predecessor_.overlap.reset();
    built.warnings.insert(built.warnings.end(), warnings_.begin(), warnings_.end());
    PLBF_RETURN_IF_ERROR(control_.ReportProgress(BuildPhase::kPersist, 0));
    PLBF_RETURN_IF_ERROR(AtPriority(build_priority, [&] {
      return CheckScoresAreKept(replica_.store(), name, built.recipe,
                                built.uploaded ? *built.uploaded : built.counted.records(),
                                control_.stop, built.warnings);
    }));
    build_.before_publishing();
    FinishedBuild finished = {build_.id,
                              std::move(built.warnings),
                              std::move(built.report),
                              build_.upload.sources(),
                              serving_.version(),
                              offset_};
    return replica_.versions().Publish(build_.lease, std::move(built), std::move(finished),
                                       control_);
  }

  bool IsOutdated() const {
    const FilterHandle filter = replica_.filters().Find(build_.lease.filter());
    return (filter ? filter->state().wanted_snapshot() : 0) != serving_.snapshot().id();
  }

 private:
  absl::StatusOr<BuiltFilter> Build() {
    predecessor_.now =
        replica_.freshness().TimeForAdds().value_or(MicrosOf(std::chrono::system_clock::now()));
    if (view_) PLBF_RETURN_IF_ERROR(ReadPredecessor());
    Upload& upload = build_.upload;
    upload.set_options(view_ ? OptionsAfter(view_->metadata(), predecessor_.recipe, build_)
                             : build_.given);
    const BuildOptions& options = upload.options();
    PLBF_RETURN_IF_ERROR(ValidatePlanOptions(options.plan, options.non_key_histogram.size()));

    StoredTraffic traffic;
    if (options.learn_from_traffic && !options.reset) {
      PLBF_ASSIGN_OR_RETURN(traffic, build_.read_traffic());
    }
    const auto build = [&](const BuildControl& control) {
      return AtPriority(build_priority,
                        [&] { return BuildWithTraffic(upload, traffic, predecessor_, control); });
    };
    if (view_ && !HasRecords(serving_))
      PLBF_RETURN_IF_ERROR(DoWithoutRecords("it was imported without records"));
    absl::StatusOr<BuiltFilter> built = build(control_);

    // A build is how a damaged version is replaced.
    const bool unreadable = absl::IsDataLoss(built.status()) || absl::IsNotFound(built.status());
    if (!unreadable || !view_) return built;
    PLBF_RETURN_IF_ERROR(CheckStillServes());
    const std::string cause(built.status().message());
    PLBF_RETURN_IF_ERROR(DoWithoutRecords(cause));
    if (std::ranges::count(options.drop_sources, kAddedSource) > 0) keys_.changes = nullptr;
    warnings_.push_back(fmt::format("cannot count the keys that were gained and lost: {}", cause));
    built = build({.new_scratch = control_.new_scratch, .stop = control_.stop});
    if (!absl::IsDataLoss(built.status())) return built;
    return CannotKeep(kAddedSource, std::string(built.status().message()));
  }

  // A blob may be gone from NATS only because a later event has replaced it.
  absl::Status CheckStillServes() const {
    PLBF_RETURN_IF_ERROR(replica_.log().Sync());
    return IsOutdated() ? VersionChanged() : absl::OkStatus();
  }

  absl::Status ReadPredecessor() {
    const uint64_t began = build_.lease.position().offset();
    offset_ = std::max(began, serving_.offset());
    view_->EndAt(offset_);
    PLBF_ASSIGN_OR_RETURN(predecessor_.recipe, ReadServingRecipe(*view_));
    if (!predecessor_.recipe && HasRecords(serving_)) {
      PLBF_RETURN_IF_ERROR(CheckStillServes());
      warnings_.emplace_back(
          "the earlier options and the model cannot be read, so this build used the defaults");
    }

    keys_ = view_->KeysOf(serving_, replica_.freshness().TimeForExpiry());
    keys_.scorer_id = predecessor_.recipe ? predecessor_.recipe->scorer.id : 0;
    predecessor_.sources = SourcesOf(serving_);
    if (offset_ > began) PLBF_RETURN_IF_ERROR(ReadOverlap(began));
    predecessor_.pending_changes = PendingAt(serving_, view_->head());
    predecessor_.read_keys = [this](const Scorer& scorer) {
      return ReadKeys(scorer, keys_, control_.stop);
    };
    return absl::OkStatus();
  }

  absl::Status ReadOverlap(uint64_t began) {
    // Only the lease keeps these changes.
    PLBF_RETURN_IF_ERROR(replica_.leases().table().CheckHeld(build_.lease.id()));
    Sources uploaded;
    for (const std::string& name : build_.upload.sources()) uploaded.built.push_back({name});
    const auto overlap = std::make_shared<ChangeTable>(offset_ - began, nullptr);
    predecessor_.overlap = overlap;
    return view_->ChangesSince(began)([&](const Change& change) {
      if (change.kind != ChangeKind::kNone)
        overlap->Apply(change.effect(), change.EditIn(uploaded), change.hashes);
      return absl::OkStatus();
    });
  }

  // Fails if the build would keep a key that only the records have.
  absl::Status DoWithoutRecords(const std::string& cause) {
    const std::vector<std::string> replaced = build_.upload.sources();
    std::vector<SourceInfo> sources = predecessor_.sources.built;
    sources.push_back(predecessor_.sources.added);
    for (const SourceInfo& source : sources) {
      if (source.key_count > 0 && std::ranges::count(replaced, source.name) == 0 &&
          std::ranges::count(build_.given.drop_sources, source.name) == 0) {
        return CannotKeep(source.name, cause);
      }
    }
    keys_.blobs.records = keys_.blobs.listings = {};
    return absl::OkStatus();
  }

  absl::Status CannotKeep(std::string_view source, const std::string& cause) const {
    return absl::FailedPreconditionError(fmt::format(
        "cannot keep source '{}' of version {}: {}; roll back, or {}pass --drop-source {}", source,
        serving_.version(), cause, source == kAddedSource ? "" : "replace that source too, or ",
        source));
  }

  Replica& replica_;
  const Rebuild& build_;
  const BuildControl& control_;

  std::optional<FilterView> view_;
  VersionMetadata serving_;  // Empty if there is no filter.
  uint64_t offset_ = 0;      // At which the predecessor is read.
  VersionKeys keys_;
  Predecessor predecessor_;
  std::vector<std::string> warnings_;
};

}  // namespace

absl::StatusOr<BuildOptions> OptionsForUpload(Replica& replica, const std::string& filter,
                                              BuildOptions given) {
  PLBF_ASSIGN_OR_RETURN(const std::optional<FilterView> view,
                        ViewIfExists(replica.store(), filter));
  if (given.if_absent) return given;
  if (!view) {
    if (!given.no_keys) return given;
    return absl::NotFoundError(fmt::format(
        "there is no filter '{}'; give its keys, or pass --if-absent to create it empty", filter));
  }
  const KeyRules rules = KeyRulesOf(view->metadata());
  given.key_type = given.key_type.value_or(rules.key_type);
  given.ignore_case |= rules.ignore_case;
  PLBF_RETURN_IF_ERROR(replica.versions().CheckKeyRules(filter, KeyRules::Of(given)));

  if (given.plan.segments || given.reset) return given;
  PLBF_ASSIGN_OR_RETURN(const std::optional<Recipe> recipe, ReadServingRecipe(*view));
  if (recipe) given.plan.segments = recipe->options.plan.segments;
  return given;
}

absl::Status BuildAndPublish(Replica& replica, const Rebuild& build, BuildControl control) {
  for (;; control.on_progress = nullptr) {  // The build's phases must not go back.
    Attempt attempt(replica, build, control);
    absl::Status outcome = attempt.Run();
    const bool may_have_lost_a_race = absl::IsAborted(outcome) || absl::IsNotFound(outcome);
    if (!may_have_lost_a_race || !attempt.IsOutdated()) return outcome;
    PLBF_RETURN_IF_ERROR(replica.leases().table().CheckHeld(build.lease.id()));
  }
}

}  // namespace plbf
