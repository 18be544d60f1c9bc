#include "core/plan/region_choice.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "core/plan/non_key_sample.h"
#include "core/plan/options.h"
#include "core/plan/region_search.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr double kPseudoNonKeys = 4;
// Each round splits the sample in halves, and each half evaluates the regions that the other half
// chose.
constexpr uint64_t kValidationRounds = 2;

std::vector<RegionLoad> Loads(std::span<const double> keys, std::span<const double> shares) {
  std::vector<RegionLoad> loads(keys.size());
  for (size_t r = 0; r < keys.size(); ++r) loads[r] = {keys[r], shares[r]};
  return loads;
}

struct Trial {
  TrafficKinds for_regions;
  TrafficKinds for_rates;
};

std::vector<Trial> CrossValidationTrials(const TrafficKinds& non_keys) {
  std::vector<Trial> trials;
  for (uint64_t round = 1; round <= kValidationRounds; ++round) {
    Trial trial;
    for (const std::vector<uint64_t>& counts : non_keys) {
      NonKeySample halves = Thin(counts, 0.5, round);
      trial.for_regions.push_back(std::move(halves.for_regions));
      trial.for_rates.push_back(std::move(halves.for_rates));
    }
    trials.push_back(trial);
    trials.push_back({std::move(trial.for_rates), std::move(trial.for_regions)});
  }
  return trials;
}

// One histogram for the region search, with each segment's highest share of any kind of traffic.
struct Envelope {
  std::vector<uint64_t> counts;
  double per_non_key = 1;  // What one non-key of the smallest sample adds to the counts.
};

Envelope EnvelopeOf(const TrafficKinds& non_keys) {
  if (non_keys.size() == 1) return {non_keys.front()};
  constexpr double kCommonTotal = 0x1p40;
  Envelope envelope = {std::vector<uint64_t>(non_keys.front().size())};
  for (const std::vector<uint64_t>& counts : non_keys) {
    const double scale = kCommonTotal / Total(counts);
    envelope.per_non_key = std::max(envelope.per_non_key, scale);
    for (size_t i = 0; i < counts.size(); ++i) {
      const auto scaled = static_cast<uint64_t>(std::ceil(static_cast<double>(counts[i]) * scale));
      envelope.counts[i] = std::max(envelope.counts[i], scaled);
    }
  }
  return envelope;
}

// Neighbours with the same rate are cheaper as one region, which needs only one backup filter and
// one guarded estimate. With ribbons, this turns many small regions into about one per width.
Borders MergeEqualRates(const ShareSums& sums, const Borders& borders, double keys,
                        const PlanOptions& options, double overhead_bits) {
  std::vector<RegionLoad> loads;
  for (size_t r = 0; r + 1 < borders.size(); ++r) {
    const Shares shares = sums.Between(borders[r], borders[r + 1]);
    loads.push_back({shares.keys * keys, shares.non_keys});
  }
  const std::vector<double> rates =
      SetRates(loads, options, BloomPricing::kAsBuilt, overhead_bits).requested_fprs;
  Borders merged = {0};
  for (size_t r = 1; r < rates.size(); ++r) {
    if (rates[r] != rates[r - 1]) merged.push_back(borders[r]);
  }
  merged.push_back(borders.back());
  return merged;
}

}  // namespace

RegionChooser::RegionChooser(std::span<const uint64_t> keys, const PlanOptions& options,
                             Overhead overhead, std::stop_token stop)
    : keys_(keys),
      key_total_(Total(keys)),
      options_(options),
      overhead_(std::move(overhead)),
      stop_(std::move(stop)) {}

absl::StatusOr<RegionChoice> RegionChooser::Choose(const TrafficKinds& non_keys) const {
  Candidate winner = {.arrangement = Arrangements().front(), .regions = RegionCounts().front()};
  if (Arrangements().size() > 1 || RegionCounts().size() > 1) {
    PLBF_ASSIGN_OR_RETURN(winner, BestCandidate(non_keys));
  }
  PLBF_ASSIGN_OR_RETURN(
      std::vector<RegionTable> tables,
      FindTables(non_keys, winner.arrangement, {&winner.regions, 1}, options_.algorithm));
  return RegionChoice{std::move(tables.front()),
                      winner.arrangement == Arrangement::kByRatio ? Order::kRatio : Order::kScore};
}

absl::StatusOr<Cost> RegionChooser::Forecast(const TrafficKinds& non_keys) const {
  PLBF_ASSIGN_OR_RETURN(const Candidate winner, BestCandidate(non_keys));
  return winner.cost;
}

Rates RegionChooser::Rate(const RegionTable& table, std::span<const double> region_keys,
                          const TrafficKinds& non_keys, double stray_keys) const {
  std::vector<RegionLoad> loads =
      Loads(region_keys, HighestNonKeyShares(table, non_keys, options_.estimate));
  PlanOptions options = options_;
  if (stray_keys > 0) {
    loads.push_back({stray_keys, 1});
    // A non-key can now pass either of two filters, and the cap applies to both together.
    if (options.max_region_fpr < 1) options.max_region_fpr = options.max_region_fpr / 2;
  }
  Rates rates =
      SetRates(loads, options, overhead_ ? BloomPricing::kAsBuilt : BloomPricing::kByFormula,
               overhead_ ? 8 * static_cast<double>(overhead_(table)) : 0);
  if (non_keys.size() > 1 && rates.fits) {
    // No single kind of traffic has the highest share in every region.
    double highest = 0;
    for (const std::vector<uint64_t>& counts : non_keys) {
      highest = std::max(highest, RateOn(counts, Estimate::kGuarded, table, rates));
    }
    rates.expected_fpr = std::min(rates.expected_fpr, highest);
    rates.cost.excess_log_fpr = ExcessLogFpr(rates.expected_fpr, options);
  }
  return rates;
}

std::vector<Arrangement> RegionChooser::Arrangements() const {
  std::vector<Arrangement> arrangements;
  if (options_.order != Order::kRatio) {
    if (options_.estimate == Estimate::kGuarded) {
      arrangements.push_back(Arrangement::kByScorePooled);
    }
    arrangements.push_back(Arrangement::kByScore);
  }
  if (options_.order != Order::kScore) arrangements.push_back(Arrangement::kByRatio);
  return arrangements;
}

std::vector<uint32_t> RegionChooser::RegionCounts() const {
  if (options_.regions) return {*options_.regions};
  return {1, 2, 3, 4, 6, 8, 12, 16, 24, 32, kMaxChosenRegions};
}

absl::StatusOr<RegionChooser::Candidate> RegionChooser::BestCandidate(
    const TrafficKinds& non_keys) const {
  std::optional<Candidate> best;
  for (const Arrangement arrangement : Arrangements()) {
    PLBF_ASSIGN_OR_RETURN(const Candidate candidate, BestRegionCount(arrangement, non_keys));
    if (!best || candidate.cost < best->cost) best = candidate;
  }
  return *best;
}

absl::StatusOr<RegionChooser::Candidate> RegionChooser::BestRegionCount(
    Arrangement arrangement, const TrafficKinds& non_keys) const {
  const bool guarded = options_.estimate == Estimate::kGuarded;
  const std::vector<Trial> trials =
      guarded ? CrossValidationTrials(non_keys) : std::vector<Trial>(1, {non_keys, non_keys});

  const std::vector<uint32_t> counts = RegionCounts();
  std::vector<Cost> costs(counts.size());
  std::vector<RegionTable> tables;
  for (const Trial& trial : trials) {
    PLBF_ASSIGN_OR_RETURN(
        tables, FindTables(trial.for_regions, arrangement, counts, Algorithm::kFastSharp));
    for (size_t i = 0; i < counts.size(); ++i) {
      const Cost cost = RealCost(tables[i], trial.for_rates);
      costs[i].excess_log_fpr += cost.excess_log_fpr / static_cast<double>(trials.size());
      costs[i].bits += cost.bits / static_cast<double>(trials.size());
    }
  }
  const size_t best = std::min_element(costs.begin(), costs.end()) - costs.begin();
  // Under the plain estimate, orders are compared by the cost that the plan will report, so that
  // `auto` never reports a worse figure than a fixed order.
  return Candidate{
      arrangement, counts[best],
      guarded ? costs[best] : Rate(tables[best], tables[best].Gather(keys_), non_keys).cost};
}

absl::StatusOr<std::vector<RegionTable>> RegionChooser::FindTables(
    const TrafficKinds& non_keys, Arrangement arrangement, std::span<const uint32_t> region_counts,
    Algorithm algorithm) const {
  std::vector<RegionTable> tables(region_counts.size());
  const auto is_empty = [](const std::vector<uint64_t>& counts) { return Total(counts) == 0; };
  if (key_total_ == 0 || std::ranges::any_of(non_keys, is_empty)) return tables;
  const Envelope envelope = EnvelopeOf(non_keys);
  const double pseudo_non_keys = options_.estimate == Estimate::kGuarded ? kPseudoNonKeys : 0;
  const SegmentOrdering ordering(keys_, envelope.counts, pseudo_non_keys * envelope.per_non_key,
                                 arrangement);
  const ShareSums sums(ordering.shares());
  // The minimum overhead of learning: a table of two regions, and the model if there is one.
  const double overhead_bits =
      overhead_ ? 8 * static_cast<double>(overhead_(RegionTable({0, 1}))) : 0;
  PLBF_ASSIGN_OR_RETURN(
      const std::vector<Borders> found,
      FindRegions(sums, region_counts, IdealGoal(options_, key_total_, overhead_bits), algorithm,
                  stop_));
  for (size_t i = 0; i < found.size(); ++i) {
    tables[i] = ordering.Cut(
        options_.regions ? found[i]
                         : MergeEqualRates(sums, found[i], key_total_, options_, overhead_bits));
  }
  return tables;
}

// Even a plan that counts only the backup filters chooses a region only if it would save space in a
// real filter.
Cost RegionChooser::RealCost(const RegionTable& table, const TrafficKinds& non_keys) const {
  const uint64_t overhead_bytes = overhead_ ? overhead_(table) : StoredBytes(table);
  return SetRates(
             Loads(table.Gather(keys_), HighestNonKeyShares(table, non_keys, options_.estimate)),
             options_, BloomPricing::kAsBuilt, 8 * static_cast<double>(overhead_bytes))
      .cost;
}

}  // namespace plbf
