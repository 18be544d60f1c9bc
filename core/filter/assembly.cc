#include "core/filter/assembly.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "core/backup/backup_filter.h"
#include "core/filter/level_filters.h"
#include "core/filter/level_parts.h"
#include "core/filter/record_set.h"
#include "core/filter/router.h"
#include "core/filter/snapshot.h"
#include "core/keys/key_hash.h"
#include "core/model/ngram_model.h"
#include "core/parallel/pipeline.h"
#include "core/plan/planner.h"
#include "core/plan/region_table.h"
#include "core/plan/segments.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"

namespace plbf {
namespace {

// Returns false if there is nothing left to loosen.
bool LoosenForSmallBudget(PlanOptions& plan) {
  constexpr uint64_t kLargestBudget = uint64_t{1} << 40;
  if (plan.max_region_fpr < 1) {
    plan.max_region_fpr = std::min(2 * plan.max_region_fpr, 1.0);
  } else if (plan.bytes && *plan.bytes < kLargestBudget) {
    *plan.bytes += *plan.bytes / 8 + 1;
  } else {
    return false;
  }
  return true;
}

class Assembly {
 public:
  Assembly(const Recipe& recipe, const PlanOptions& plan, const CountedRecords& counted,
           const LevelParts& levels, const BuildControl& control)
      : recipe_(recipe), plan_(plan), counted_(counted), levels_(levels), control_(control) {}

  // The planner's size estimates are close, but a ribbon's real size depends on the hashes. So both
  // size guarantees of Assemble() are checked on the filled filter.
  absl::StatusOr<Filter> Run(std::vector<std::string>& warnings) const {
    const std::optional<uint64_t> budget = plan_.bytes;
    for (uint64_t reserve = 0;;) {
      PLBF_ASSIGN_OR_RETURN(PlannedLayouts layouts, PlanWithReserve(reserve));
      PLBF_ASSIGN_OR_RETURN(Filter filter, Fill(layouts.best));
      const uint64_t bytes = SnapshotBytes(filter);
      if (budget && bytes > *budget) {
        reserve = 2 * reserve + (bytes - *budget);
        continue;
      }
      if (!budget && filter.table.learned() && NearlyAsLarge(bytes, layouts)) {
        PLBF_ASSIGN_OR_RETURN(Filter unlearned, Fill(layouts.unlearned));
        if (SnapshotBytes(unlearned) <= bytes) filter = std::move(unlearned);
      }
      warnings = std::move(layouts.warnings);
      return filter;
    }
  }

 private:
  static bool NearlyAsLarge(uint64_t bytes, const PlannedLayouts& layouts) {
    return static_cast<double>(bytes) + 256 > 0.99 * layouts.unlearned.rates.cost.bits / 8;
  }

  absl::StatusOr<PlannedLayouts> PlanWithReserve(uint64_t reserved_bytes) const {
    const PlanInput input = {
        .keys = counted_.keys(),
        .distinct_keys = static_cast<double>(counted_.distinct_keys()),
        .stray_keys = static_cast<double>(counted_.stray_keys()),
        .non_keys = recipe_.non_keys,
        .live_non_keys = recipe_.replanning.samples,
        .unlearned = recipe_.replanning.unlearned(),
        .count_keys = [&](const RegionTable& table) { return CountKeys(table); },
        .overhead =
            OverheadOf(recipe_, counted_.distinct_keys(), counted_.stray_keys(), reserved_bytes)};
    return PlanLayouts(input, plan_, control_.stop);
  }

  absl::StatusOr<std::vector<double>> CountKeys(const RegionTable& table) const {
    std::vector<double> counts(table.regions() + 1);
    Router router(table, recipe_.options.score_tolerance);
    for (size_t bucket = 0; bucket < counted_.records().buckets(); ++bucket) {
      PLBF_RETURN_IF_ERROR(CheckNotStopped(control_.stop));
      PLBF_ASSIGN_OR_RETURN(const std::vector<Record> records,
                            counted_.records().ReadBucket(bucket));
      router.Route(records, [&](KeyHash /*hash*/, uint32_t region) { ++counts[region]; });
    }
    counts.pop_back();
    return counts;
  }

  // Returns a part for each region, followed by a part for the strays if the layout has a rate for
  // them.
  absl::StatusOr<std::vector<Filter::Part>> FillParts(const Layout& layout) const {
    std::vector<Filter::Part> parts(layout.rates.requested_fprs.size());
    Cores cores(control_.cores);
    std::vector<std::unique_ptr<BackupBuilder>> builders;
    for (size_t r = 0; r < parts.size(); ++r) {
      parts[r].key_count = r < layout.table.regions() ? static_cast<uint64_t>(layout.region_keys[r])
                                                      : counted_.stray_keys();
      builders.push_back(NewBackupBuilder(plan_.backup, parts[r].key_count,
                                          layout.rates.requested_fprs[r], cores));
    }
    Router router(layout.table, recipe_.options.score_tolerance);
    const size_t buckets = counted_.records().buckets();
    for (size_t bucket = 0; bucket < buckets; ++bucket) {
      PLBF_RETURN_IF_ERROR(control_.ReportProgress(BuildPhase::kFill, Fraction(bucket, buckets)));
      PLBF_ASSIGN_OR_RETURN(const std::vector<Record> records,
                            counted_.records().ReadBucket(bucket));
      router.Route(records, [&](KeyHash hash, uint32_t region) { builders[region]->Add(hash); });
    }
    for (size_t r = 0; r < parts.size(); ++r)
      parts[r].backup = std::exchange(builders[r], {})->Finish();
    return parts;
  }

  absl::StatusOr<Filter> Fill(const Layout& layout) const {
    // The caller's scores stay required even if this filter does not use them. Otherwise a rebuild
    // that does use them could break the caller's queries.
    Filter filter = {.key_count = counted_.distinct_keys(),
                     .expected_fpr = layout.rates.expected_fpr,
                     .scoring = recipe_.scorer.by_caller ? Scoring::kCaller : Scoring::kNone,
                     .score_tolerance = recipe_.options.score_tolerance,
                     .rules = recipe_.rules(),
                     .table = layout.table,
                     .levels = levels_.filters};
    if (recipe_.scorer.model && layout.table.learned()) {
      filter.scoring = Scoring::kBuiltIn;
      filter.model = recipe_.scorer.model;
    }
    PLBF_ASSIGN_OR_RETURN(filter.regions, FillParts(layout));
    if (filter.regions.size() > layout.table.regions()) {
      filter.strays = std::move(filter.regions.back());
      filter.regions.pop_back();
    }
    for (const Record& parent : levels_.non_key_parents) {
      if (filter.MayContain(parent.hash, SegmentOf(parent.score, recipe_.segments())))
        filter.known_non_keys.push_back(parent.hash.high);
    }
    return filter;
  }

  const Recipe& recipe_;
  const PlanOptions& plan_;  // Overrides `recipe_.options.plan`.
  const CountedRecords& counted_;
  const LevelParts& levels_;
  const BuildControl& control_;
};

absl::StatusOr<Filter> PlanAndFill(const Recipe& recipe, const CountedRecords& counted,
                                   const LevelParts& levels, SmallBudgetPolicy policy,
                                   const BuildControl& control,
                                   std::vector<std::string>& warnings) {
  PlanOptions plan = recipe.options.plan;
  absl::StatusOr<Filter> filter;
  do {
    filter = Assembly(recipe, plan, counted, levels, control).Run(warnings);
  } while (absl::IsInvalidArgument(filter.status()) && policy == SmallBudgetPolicy::kLoosen &&
           LoosenForSmallBudget(plan));
  return filter;
}

// Lower is better.
std::pair<uint64_t, double> CostOf(const Filter& filter, const PlanOptions& plan) {
  return {std::max(SnapshotBytes(filter), plan.bytes.value_or(0)), filter.expected_fpr};
}

absl::StatusOr<Filter> PlanAndFillLevels(Recipe& recipe, const CountedRecords& counted,
                                         SmallBudgetPolicy policy, const BuildControl& control,
                                         std::vector<std::string>& warnings) {
  const auto with_rates = [&](Recipe& used, const LevelRates& rates) -> absl::StatusOr<Filter> {
    PLBF_ASSIGN_OR_RETURN(const LevelParts levels, LevelParts::Make(used, rates, counted, control));
    used.level_bytes = LevelsPartBytes(*levels.filters);
    absl::StatusOr<Filter> filter = PlanAndFill(used, counted, levels, policy, control, warnings);
    if (!absl::IsInvalidArgument(filter.status())) return filter;
    return InvalidArgument("{}, of which the key type needs {} for its level filters",
                           std::string(filter.status().message()), used.level_bytes);
  };
  const LevelCounts& keys = counted.keys_by_level();
  const LevelRates cheapest = RatesOfLevels(*recipe.rules().traits().hierarchy, keys);
  if (!recipe.scorer.model) return with_rates(recipe, cheapest);

  const LevelRates as_sampled = RatesAsSampled(recipe, keys);
  PLBF_ASSIGN_OR_RETURN(Filter filter, with_rates(recipe, as_sampled));
  if (PriceLevels(as_sampled, keys) <= PriceLevels(cheapest, keys) + SnapshotBytes(filter) / 100)
    return filter;

  // Changes have moved many keys to other levels. An unlearned plan holds at any rates, and a
  // cautious recipe always gives one.
  Recipe unlearned = recipe;
  unlearned.replanning.cautious = true;
  PLBF_ASSIGN_OR_RETURN(Filter other, with_rates(unlearned, cheapest));
  const PlanOptions& plan = recipe.options.plan;
  return std::move(CostOf(other, plan) < CostOf(filter, plan) ? other : filter);
}

}  // namespace

Overhead OverheadOf(const Recipe& recipe, uint64_t distinct_keys, uint64_t stray_keys,
                    uint64_t reserved_bytes) {
  const std::optional<NgramModel>& model = recipe.scorer.model;
  const uint64_t learning_bytes =
      (model ? ModelPartBytes(*model) : 0) + StrayPartOverhead(stray_keys);
  const uint64_t fixed_bytes = reserved_bytes + recipe.level_bytes;
  return [=, rules = recipe.rules()](const RegionTable& table) {
    return fixed_bytes + (table.learned() ? learning_bytes : 0) +
           SnapshotOverhead(table, distinct_keys, rules);
  };
}

absl::StatusOr<BuiltFilter> Assemble(Recipe recipe, CountedRecords counted,
                                     SmallBudgetPolicy policy, const BuildControl& control) {
  std::vector<std::string> warnings;
  absl::StatusOr<Filter> filter =
      recipe.rules().traits().hierarchy != nullptr
          ? PlanAndFillLevels(recipe, counted, policy, control, warnings)
          : PlanAndFill(recipe, counted, {}, policy, control, warnings);
  PLBF_RETURN_IF_ERROR(filter.status());
  return BuiltFilter{*std::move(filter), std::move(warnings), std::move(recipe),
                     std::move(counted)};
}

}  // namespace plbf
