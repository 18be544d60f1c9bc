#include "bench/baselines.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <stdexcept>

#include "core/backup/bloom_filter.h"
#include "core/plan/planner.h"
#include "core/plan/shares.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

// A Bloom filter's rate is this to the power of its bits per key.
constexpr double kRatePerBit = 0.6185;

int BestProbes(double bits, double keys) {
  return static_cast<int>(std::clamp(std::round(bits / keys * std::numbers::ln2), 1.0, 32.0));
}

// Bloom filters over the scores: a key has a check in each of some of them.
class BloomSet {
 public:
  explicit BloomSet(size_t segments) : checks_(segments) {}

  size_t AddArray(double bits) {
    arrays_.emplace_back(std::max<size_t>(static_cast<size_t>(bits), 1));
    return arrays_.size() - 1;
  }

  void AddCheck(size_t array, size_t begin, size_t end, int probes) {
    for (size_t segment = begin; segment < end; ++segment) {
      checks_[segment].push_back({array, probes});
    }
  }

  double BuildAndMeasure(const ScoredData& data) {
    for (const ScoredKey& key : data.keys) {
      ForEachBit(key, [](std::vector<bool>::reference bit) { bit = true; });
    }
    double passed = 0;
    for (const ScoredKey& non_key : data.unseen) {
      bool all_set = true;
      ForEachBit(non_key, [&](bool bit) { all_set &= bit; });
      passed += all_set ? 1 : 0;
    }
    return passed / static_cast<double>(data.unseen.size());
  }

 private:
  struct Check {
    size_t array = 0;
    int probes = 0;
  };

  template <typename Visit>
  void ForEachBit(const ScoredKey& key, const Visit& visit) {
    for (const auto [array, probes] : checks_[key.segment]) {
      std::vector<bool>& bits = arrays_[array];
      for (int probe = 0; probe < probes; ++probe) {
        visit(bits[BloomPosition(Remix(key.hash, array), probe, bits.size())]);
      }
    }
  }

  std::vector<std::vector<bool>> arrays_;
  std::vector<std::vector<Check>> checks_;
};

// At each border, the share of the counts that lies below it.
std::vector<double> SharesBelow(const std::vector<uint64_t>& counts) {
  const double total = Total(counts);
  std::vector<double> shares = {0};
  double below = 0;
  for (const uint64_t count : counts) {
    shares.push_back((below += static_cast<double>(count)) / total);
  }
  return shares;
}

double ThresholdFpr(const ScoredData& data, double bits, bool sandwiched) {
  const std::vector<double> keys_below = SharesBelow(data.sample.keys);
  const std::vector<double> non_keys_below = SharesBelow(data.sample.non_keys);
  const auto keys = static_cast<double>(data.keys.size());
  const size_t segments = data.sample.keys.size();

  size_t threshold = segments;
  double back_bits = bits;
  double least_fpr = std::numeric_limits<double>::infinity();
  for (size_t border = 1; border <= segments; ++border) {
    const double missed = std::max(keys_below[border], 1 / keys);
    const double passed = 1 - non_keys_below[border];
    double back = bits / keys;
    if (sandwiched && passed > 0 && passed < 1 && missed < 1) {
      const double best_rate = passed / ((1 - passed) * (1 / missed - 1));
      back = std::clamp(missed * std::log(best_rate) / std::log(kRatePerBit), 0.0, back);
    }
    const double fpr = std::pow(kRatePerBit, bits / keys - back) *
                       (passed + (1 - passed) * std::pow(kRatePerBit, back / missed));
    if (fpr >= least_fpr) continue;
    least_fpr = fpr;
    threshold = border;
    back_bits = back * keys;
  }

  BloomSet filter(segments);
  filter.AddCheck(filter.AddArray(back_bits), 0, threshold,
                  BestProbes(back_bits, std::max(keys * keys_below[threshold], 1.0)));
  filter.AddCheck(filter.AddArray(bits - back_bits), 0, segments,
                  BestProbes(bits - back_bits, keys));
  return filter.BuildAndMeasure(data);
}

// Each group has `ratio` times the non-keys of the next.
std::vector<size_t> GeometricBorders(const std::vector<double>& non_keys_below, int groups,
                                     double ratio) {
  std::vector<size_t> borders = {0};
  for (int group = 1; group < groups; ++group) {
    const double share = (1 - std::pow(ratio, -group)) / (1 - std::pow(ratio, -groups));
    borders.push_back(std::lower_bound(non_keys_below.begin(), non_keys_below.end() - 1, share) -
                      non_keys_below.begin());
  }
  borders.push_back(non_keys_below.size() - 1);
  return borders;
}

}  // namespace

double BloomFpr(const ScoredData& data, double bits) {
  BloomSet filter(data.sample.keys.size());
  filter.AddCheck(filter.AddArray(bits), 0, data.sample.keys.size(),
                  BestProbes(bits, static_cast<double>(data.keys.size())));
  return filter.BuildAndMeasure(data);
}

double SingleThresholdFpr(const ScoredData& data, double bits) {
  return ThresholdFpr(data, bits, /*sandwiched=*/false);
}

double SandwichedFpr(const ScoredData& data, double bits) {
  return ThresholdFpr(data, bits, /*sandwiched=*/true);
}

double AdaBfFpr(const ScoredData& data, double bits) {
  const std::vector<double> keys_below = SharesBelow(data.sample.keys);
  const std::vector<double> non_keys_below = SharesBelow(data.sample.non_keys);
  const auto probes_of = [](const std::vector<size_t>& borders, size_t group) {
    return static_cast<int>(borders.size() - 2 - group);
  };
  const auto expected_fpr = [&](const std::vector<size_t>& borders) {
    double probes_per_key = 0;
    for (size_t g = 0; g + 1 < borders.size(); ++g) {
      probes_per_key +=
          (keys_below[borders[g + 1]] - keys_below[borders[g]]) * probes_of(borders, g);
    }
    const double load = -std::expm1(-probes_per_key * static_cast<double>(data.keys.size()) / bits);
    double fpr = 0;
    for (size_t g = 0; g + 1 < borders.size(); ++g) {
      fpr += (non_keys_below[borders[g + 1]] - non_keys_below[borders[g]]) *
             std::pow(load, probes_of(borders, g));
    }
    return fpr;
  };

  std::vector<size_t> best;
  for (int groups = 2; groups <= 20; ++groups) {
    for (int tenths = 11; tenths <= 60; ++tenths) {
      const std::vector<size_t> borders = GeometricBorders(non_keys_below, groups, tenths / 10.0);
      if (best.empty() || expected_fpr(borders) < expected_fpr(best)) best = borders;
    }
  }

  BloomSet filter(data.sample.keys.size());
  const size_t array = filter.AddArray(bits);
  for (size_t g = 0; g + 1 < best.size(); ++g) {
    filter.AddCheck(array, best[g], best[g + 1], probes_of(best, g));
  }
  return filter.BuildAndMeasure(data);
}

double PublishedPlbfFpr(const ScoredData& data, double bits) {
  PlanOptions options = PaperOptions(Algorithm::kFast, /*regions=*/5);
  options.bytes = static_cast<uint64_t>(bits / 8);
  const Plan plan = Must(PlanFilter(data.sample, options));

  BloomSet filter(data.sample.keys.size());
  for (const Region& region : plan.regions) {
    if (region.fpr == 1) continue;
    const auto [low, high] = region.score_ranges.front();
    const double keys = std::max(region.key_share * static_cast<double>(data.keys.size()), 1.0);
    filter.AddCheck(filter.AddArray(region.backup_bits), std::llround(low * plan.segments),
                    std::llround(high * plan.segments), BestProbes(region.backup_bits, keys));
  }
  return filter.BuildAndMeasure(data);
}

}  // namespace plbf
