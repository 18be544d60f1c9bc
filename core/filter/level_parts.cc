#include "core/filter/level_parts.h"

#include <algorithm>
#include <utility>

#include "core/backup/ribbon_filter.h"
#include "core/plan/options.h"
#include "core/status/status.h"

namespace plbf {

absl::StatusOr<LevelParts> LevelParts::Make(const Recipe& recipe, const LevelRates& rates,
                                            const CountedRecords& counted,
                                            const BuildControl& control) {
  PLBF_ASSIGN_OR_RETURN(LevelFilters filters, LevelFilters::Fill(rates, counted, control));

  std::vector<Record> parents = recipe.common_parents;
  const std::vector<Record>& live = recipe.replanning.common_parents;
  parents.insert(parents.end(), live.begin(), live.end());
  std::sort(parents.begin(), parents.end());
  parents.erase(std::unique(parents.begin(), parents.end()), parents.end());
  // A snapshot stores only the high half of a known non-key, so that half must be no key's.
  const auto high_half = [](const Record& record) { return record.hash.high; };
  for (size_t bucket = 0; bucket < counted.records().buckets() && !parents.empty(); ++bucket) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(control.stop));
    PLBF_ASSIGN_OR_RETURN(const std::vector<Record> keys, counted.records().ReadBucket(bucket));
    std::erase_if(parents, [&](const Record& parent) {
      return std::ranges::binary_search(keys, parent.hash.high, {}, high_half);
    });
  }
  return LevelParts{std::make_shared<LevelFilters>(std::move(filters)), std::move(parents)};
}

LevelRates RatesAsSampled(const Recipe& recipe, const LevelCounts& keys) {
  const Hierarchy& hierarchy = *recipe.rules().traits().hierarchy;
  LevelCounts keys_of_new_levels{};
  for (size_t level = 0; level < kLevels; ++level) {
    if (recipe.built_levels[level] == 0) keys_of_new_levels[level] = keys[level];
  }
  const LevelRates shares_of_new_levels = RatesOfLevels(hierarchy, keys_of_new_levels);
  const double for_new_levels = SufficientFpr(recipe.options.plan) / 50;

  LevelRates rates = RatesOfLevels(hierarchy, recipe.built_levels);
  for (size_t level = 0; level < kLevels; ++level) {
    if (keys_of_new_levels[level] > 0)
      rates[level] = std::max(shares_of_new_levels[level] * for_new_levels, kMinRibbonFpr);
  }
  return rates;
}

}  // namespace plbf
