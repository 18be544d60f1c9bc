#include "core/filter/filter_builder.h"

#include <optional>
#include <utility>

#include <fmt/format.h>

#include "core/filter/common_parents.h"
#include "core/filter/counted_records.h"
#include "core/filter/model_choice.h"
#include "core/filter/non_key_examples.h"
#include "core/filter/recipe.h"
#include "core/filter/scorer.h"
#include "core/filter/upload_scoring.h"
#include "core/keys/new_id.h"
#include "core/model/ngram_model.h"
#include "core/plan/advice.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"

namespace plbf {
namespace {

// Below this many non-keys, a model that saves no space might do so with a larger sample.
constexpr uint64_t kLargeSampleNonKeys = 10'000;

void AdviseOnScoring(const Upload& upload, BuiltFilter& built) {
  if (built.filter.scoring != Scoring::kNone || built.filter.key_count == 0) return;
  if (upload.has_scores()) {
    built.warnings = {"the scores are unused: learning needs non-keys, or their histogram"};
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

}  // namespace

absl::StatusOr<BuiltFilter> BuildFilter(Upload upload, const BuildControl& control) {
  PLBF_ASSIGN_OR_RETURN(const NonKeyExamples examples, NonKeyExamples::Of(upload, control));
  std::optional<NgramModel> model;
  if (upload.scoring() == Scoring::kBuiltIn) {
    PLBF_ASSIGN_OR_RETURN(model, ChooseModel(upload, examples, control));
  }
  const BuildOptions& options = upload.options();
  const bool by_caller = upload.scoring() == Scoring::kCaller;
  Recipe recipe = {.options = options,
                   .scorer = Scorer::Of(std::move(model), by_caller, upload.rules(), NewId())};
  recipe.options.non_key_histogram = {};
  if (!by_caller) recipe.options.score_tolerance = 0;
  const bool hierarchical = upload.rules().traits().hierarchy != nullptr;
  if (hierarchical) {
    PLBF_ASSIGN_OR_RETURN(recipe.common_parents, FindCommonParents(upload, examples.level_rates(),
                                                                   recipe.scorer, control));
  }
  PLBF_ASSIGN_OR_RETURN(CountedRecords counted, ScoreUpload(upload, examples, recipe, control));
  if (hierarchical) recipe.built_levels = counted.keys_by_level();
  PLBF_ASSIGN_OR_RETURN(BuiltFilter built, Assemble(std::move(recipe), std::move(counted),
                                                    SmallBudgetPolicy::kRefuse, control));

  AdviseOnScoring(upload, built);
  AdviseOnMalformedNonKeys(upload, built.warnings);
  AdviseOnSegments(options.plan, options.non_key_histogram.size(), built.warnings);
  return built;
}

}  // namespace plbf
