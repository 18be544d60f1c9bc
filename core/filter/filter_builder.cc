#include "core/filter/filter_builder.h"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <optional>
#include <stop_token>
#include <utility>

#include <fmt/format.h>

#include "core/filter/common_parents.h"
#include "core/filter/counted_records.h"
#include "core/filter/model_choice.h"
#include "core/filter/non_key_examples.h"
#include "core/filter/recipe.h"
#include "core/filter/scorer.h"
#include "core/filter/source_merge.h"
#include "core/filter/upload_scoring.h"
#include "core/keys/new_id.h"
#include "core/model/ngram_model.h"
#include "core/plan/advice.h"
#include "core/plan/non_key_sample.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"

namespace plbf {
namespace {

// Below this many non-keys, a model that saves no space might do so with a larger sample.
constexpr uint64_t kLargeSampleNonKeys = 10'000;

void AdviseOnScoring(const Upload& upload, bool too_few_to_train, BuiltFilter& built) {
  if (too_few_to_train) {
    built.warnings.emplace_back(
        "this build lacks some of the filter's keys, so no model can be trained on them; a build "
        "of all sources at once may be much smaller");
    return;
  }
  if (built.filter.scoring != Scoring::kNone || built.filter.key_count == 0) return;
  if (upload.has_scores()) {
    built.warnings = {"the scores are unused: learning needs non-keys, or their histogram"};
  } else if (upload.scoring() == Scoring::kBuiltIn && upload.keys().key_count() == 0) {
    built.warnings = {
        "the filter has no model: training needs the keys too, so upload them with the non-keys"};
  } else if (upload.scoring() == Scoring::kBuiltIn) {
    built.warnings = {upload.non_key_count() < kLargeSampleNonKeys
                          ? "no model saves more space than it takes; more examples of non-keys "
                            "would shrink the filter, if they look unlike the keys"
                          : "no model saves more space than it takes, so the filter has none"};
  }
}

// Real traffic has a few malformed queries, but many suggest the wrong file or column.
void AdviseOnMalformedNonKeys(const Upload& upload, std::vector<std::string>& warnings) {
  if (100 * upload.malformed_non_keys() <= upload.non_key_count()) return;
  warnings.push_back(fmt::format("{} of the {} non-keys are not {}", upload.malformed_non_keys(),
                                 upload.non_key_count(), upload.rules().traits().noun));
}

void AdviseOnSources(const Upload& upload, const Predecessor& predecessor, BuiltFilter& built) {
  std::vector<std::string>& warnings = built.warnings;
  if (const uint64_t restored = built.report.restored_keys; restored > 0) {
    warnings.push_back(
        fmt::format("this build brought back {} removed key{}; to keep a key out whatever is "
                    "built, put it on the allowlist with `plbf allowlist add`",
                    restored, restored == 1 ? "" : "s"));
  }
  for (const std::string& name : upload.options().drop_sources) {
    if (name != kAddedSource && predecessor.sources.Find(name) == 0)
      warnings.push_back(fmt::format("there was no source '{}' to drop", name));
  }
}

// Whether the upload asks for a new model, but lacks too many of the keys.
absl::StatusOr<bool> HasTooFewToTrain(const Upload& upload, const SourcePlan& plan,
                                      const Predecessor& predecessor, const std::stop_token& stop) {
  // A stray takes 8 to 16 bits, so with this share of them a learned filter grows by up to a tenth.
  constexpr double kMostStrays = 0.02;
  if (upload.scoring() != Scoring::kBuiltIn || plan.kept_keys == 0) return false;
  PLBF_ASSIGN_OR_RETURN(const double kept, ShareOfKeptKeys(upload, plan, predecessor, stop));
  return kept > kMostStrays;
}

bool KeepsModel(const Upload& upload, bool too_few_to_train, const Recipe& old) {
  if (upload.options().reset || upload.scoring() == Scoring::kCaller) return false;
  if (upload.scoring() == Scoring::kBuiltIn) return old.scorer.model && too_few_to_train;
  if (!old.scorer.by_caller) return old.scorer.model.has_value();
  return (upload.has_scores() || upload.keys().key_count() == 0) &&
         old.options.model_id == upload.options().model_id;
}

// Only the caller could bring back the scores of a kept source.
absl::Status CheckMayDropScores(const Upload& upload, const SourcePlan& plan) {
  const auto first_kept = static_cast<size_t>(std::countr_one(plan.replaced));
  if (upload.options().reset || first_kept >= plan.next.built.size()) return absl::OkStatus();
  return absl::FailedPreconditionError(fmt::format(
      "this build would lose the scores of source '{}'; give each key a score, and non-keys too "
      "if the model id is new, or pass --reset",
      plan.next.built[first_kept].name));
}

// Returns a recipe with the scorer of `old`, and with its sample if the upload has none.
Recipe RecipeAfter(const Recipe& old, const Upload& upload) {
  Recipe recipe = {.scorer = old.scorer};
  if (upload.scoring() != Scoring::kNone) return recipe;
  recipe.non_keys = old.non_keys;
  if (const Estimate estimate = upload.options().plan.estimate;
      estimate != old.options.plan.estimate) {
    recipe.non_keys = SplitSample(
        estimate == Estimate::kPlain ? CombinedSample(old.non_keys) : old.non_keys.for_rates,
        estimate);
  }
  recipe.common_parents = old.common_parents;
  recipe.built_levels = old.built_levels;
  return recipe;
}

absl::StatusOr<Recipe> NewRecipe(const Upload& upload, const NonKeyExamples& examples,
                                 const BuildControl& control) {
  std::optional<NgramModel> model;
  if (upload.scoring() == Scoring::kBuiltIn) {
    PLBF_ASSIGN_OR_RETURN(model, ChooseModel(upload, examples, control));
  }
  return Recipe{.scorer = Scorer::Of(std::move(model), upload.scoring() == Scoring::kCaller,
                                     upload.rules(), NewId())};
}

// Without a model id, the kept keys' scores are trusted only if a key shows whether the caller's
// model is the same. If it is not, the server refuses the build.
absl::StatusOr<ScoredUpload> ScoreUnderUnnamedModel(const Upload& upload, const SourcePlan& plan,
                                                    const Predecessor& predecessor,
                                                    const NonKeyExamples& examples, Recipe& recipe,
                                                    BuildControl control) {
  const std::optional<Recipe>& old = predecessor.recipe;
  if (plan.kept_keys > 0 && old && old->scorer.by_caller && old->options.model_id.empty()) {
    recipe.scorer.id = old->scorer.id;
    absl::StatusOr<ScoredUpload> scored =
        ScoreUpload(upload, plan, predecessor, examples, recipe, control);
    if (!scored.ok() || scored->shares_a_scored_key || upload.keys().key_count() == 0)
      return scored;
    control.on_progress = nullptr;  // The progress must not go back.
  }
  recipe.scorer.id = NewId();
  return ScoreUpload(upload, plan, predecessor, examples, recipe, control);
}

}  // namespace

absl::StatusOr<BuiltFilter> BuildFilter(const Upload& upload, const BuildControl& control,
                                        const Predecessor& predecessor) {
  PLBF_ASSIGN_OR_RETURN(const SourcePlan plan, SourcePlan::Of(upload, predecessor));
  PLBF_ASSIGN_OR_RETURN(const NonKeyExamples examples,
                        NonKeyExamples::Of(upload, plan, predecessor, control));
  const std::optional<Recipe>& old = predecessor.recipe;
  PLBF_ASSIGN_OR_RETURN(const bool too_few_to_train,
                        HasTooFewToTrain(upload, plan, predecessor, control.stop));
  const bool keeps_model = old && KeepsModel(upload, too_few_to_train, *old);
  if (old && old->scorer.by_caller && !keeps_model && upload.scoring() != Scoring::kCaller)
    PLBF_RETURN_IF_ERROR(CheckMayDropScores(upload, plan));
  PLBF_ASSIGN_OR_RETURN(Recipe recipe, keeps_model ? RecipeAfter(*old, upload)
                                                   : NewRecipe(upload, examples, control));
  const bool keeps_sample = recipe.segments() > 0;

  const BuildOptions& options = upload.options();
  recipe.options = options;
  recipe.options.non_key_histogram = {};
  if (!recipe.scorer.by_caller) recipe.options.score_tolerance = 0;

  const bool hierarchical = upload.rules().traits().hierarchy != nullptr;
  if (hierarchical) {
    PLBF_ASSIGN_OR_RETURN(const std::vector<Record> parents,
                          FindCommonParents(upload, examples, recipe.scorer, control));
    AddParents(parents, recipe.common_parents);
    if (old && plan.kept_keys > 0 && old->scorer.id == recipe.scorer.id)
      AddParents(old->common_parents, recipe.common_parents);
  }
  const bool unnamed_model = recipe.scorer.by_caller && options.model_id.empty();
  PLBF_ASSIGN_OR_RETURN(
      ScoredUpload scored,
      unnamed_model ? ScoreUnderUnnamedModel(upload, plan, predecessor, examples, recipe, control)
                    : ScoreUpload(upload, plan, predecessor, examples, recipe, control));
  if (hierarchical && !keeps_sample) recipe.built_levels = scored.counted.keys_by_level();

  PLBF_ASSIGN_OR_RETURN(BuiltFilter built, Assemble(std::move(recipe), std::move(scored.counted),
                                                    SmallBudgetPolicy::kRefuse, control));
  built.report = std::move(scored.report);
  built.uploaded = std::move(scored.uploaded);
  AdviseOnScoring(upload, too_few_to_train, built);
  AdviseOnMalformedNonKeys(upload, built.warnings);
  AdviseOnSources(upload, predecessor, built);
  AdviseOnSegments(options.plan, options.non_key_histogram.size(), built.warnings);
  return built;
}

}  // namespace plbf
