#include "core/plan/real_rates.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <queue>
#include <utility>

#include "core/backup/ribbon_filter.h"
#include "core/plan/non_key_sample.h"
#include "core/plan/options.h"

namespace plbf {
namespace {

// Enough bisections to find the rate for a budget to ten digits.
constexpr int kBisections = 38;
constexpr double kRoundingSlack = 1e-9;

std::vector<double> BloomRates(std::span<const RegionLoad> regions, double fpr, double cap) {
  // Scaling all key shares by the same factor changes no rate, so counts can stand in for shares.
  std::vector<Shares> shares;
  for (const RegionLoad& region : regions) shares.push_back({region.keys, region.non_key_share});
  IdealRates ideal({Goal::Kind::kFpr, fpr, cap});
  ideal.Solve(shares);
  std::vector<double> rates(shares.size());
  std::transform(shares.begin(), shares.end(), rates.begin(),
                 [&](Shares region) { return ideal.RateOf(region); });
  return rates;
}

// Between powers of two a ribbon's size is linear in its rate, and each further bit removes half as
// many false positives as the previous bit. So a greedy choice is best: always add the full bit
// that rejects the most non-keys per key, and add only the last bit fractionally.
std::vector<double> RibbonRates(std::span<const RegionLoad> regions, double fpr, double cap) {
  const auto next_power_below = [](double rate) {
    return std::ldexp(1.0, std::ilogb(std::nextafter(rate, 0.0)));
  };
  std::vector<double> rates(regions.size());
  std::priority_queue<std::pair<double, size_t>> offers;
  const auto set_rate = [&](size_t r, double rate) {
    rates[r] = rate;
    if (rate > kMinRibbonFpr && regions[r].non_key_share > 0) {
      offers.emplace(regions[r].non_key_share * next_power_below(rate) / regions[r].keys, r);
    }
  };
  for (size_t r = 0; r < regions.size(); ++r) {
    if (regions[r].keys > 0) set_rate(r, cap);
  }
  while (!offers.empty()) {
    const size_t r = offers.top().second;
    offers.pop();
    // Summed from scratch, because a running total that began near 1 has no precision left at 1e-9.
    double others = 0;
    for (size_t i = 0; i < regions.size(); ++i) {
      if (i != r) others += regions[i].non_key_share * rates[i];
    }
    const double enough = (fpr - others) / regions[r].non_key_share;
    const double next = next_power_below(rates[r]);
    if (enough >= next) {
      rates[r] = std::min(rates[r], enough);
      break;
    }
    set_rate(r, next);
  }
  return rates;
}

BackupPrice PriceByFormula(double keys, double fpr) {
  return {.bits = keys == 0 ? 0 : keys * std::numbers::log2e * std::log2(1 / fpr), .fpr = fpr};
}

Rates RatesForFpr(std::span<const RegionLoad> regions, const PlanOptions& options,
                  BloomPricing pricing, double fpr) {
  const bool bloom = options.backup == Backup::kBloom;
  Rates rates;
  rates.requested_fprs = (bloom ? BloomRates : RibbonRates)(regions, fpr, options.max_region_fpr);
  for (size_t r = 0; r < regions.size(); ++r) {
    const double rate = rates.requested_fprs[r];
    const BackupPrice price = bloom && pricing == BloomPricing::kByFormula
                                  ? PriceByFormula(regions[r].keys, rate)
                                  : PriceBackup(options.backup, regions[r].keys, rate);
    rates.backups.push_back(price);
    rates.backup_bits += price.bits;
    rates.expected_fpr += regions[r].non_key_share * price.fpr;
  }
  if (rates.expected_fpr <= fpr * (1 + kRoundingSlack)) {
    rates.expected_fpr = std::min(rates.expected_fpr, fpr);
  }
  return rates;
}

// Real sizes have no closed form, so this bisects for the lowest target rate that fits.
Rates RatesForBudget(std::span<const RegionLoad> regions, const PlanOptions& options,
                     BloomPricing pricing, double bits) {
  Rates at_floor = RatesForFpr(regions, options, pricing, kMinFpr);
  if (at_floor.backup_bits <= bits) return at_floor;

  double too_low = kMinFpr;
  double high_enough = 1;  // Guarded shares add up to more than 1.
  for (const RegionLoad& region : regions) high_enough += region.non_key_share;
  Rates best = RatesForFpr(regions, options, pricing, high_enough);
  best.fits = best.backup_bits <= bits;
  for (int i = 0; best.fits && i < kBisections; ++i) {
    const double middle = std::sqrt(too_low * high_enough);
    Rates rates = RatesForFpr(regions, options, pricing, middle);
    if (rates.backup_bits <= bits) {
      high_enough = middle;
      best = std::move(rates);
    } else {
      too_low = middle;
    }
  }
  return best;
}

double BudgetBits(const PlanOptions& options, double overhead_bits) {
  return 8 * static_cast<double>(options.bytes.value_or(0)) - overhead_bits;
}

}  // namespace

Rates SetRates(std::span<const RegionLoad> regions, const PlanOptions& options,
               BloomPricing pricing, double overhead_bits) {
  const double sufficient = SufficientFpr(options);
  Rates rates = options.bytes
                    ? RatesForBudget(regions, options, pricing, BudgetBits(options, overhead_bits))
                    : RatesForFpr(regions, options, pricing, sufficient);
  rates.cost = {.excess_log_fpr = rates.fits ? ExcessLogFpr(rates.expected_fpr, options)
                                             : std::numeric_limits<double>::infinity(),
                .bits = rates.backup_bits + overhead_bits};
  return rates;
}

double RateOn(std::span<const uint64_t> non_keys, Estimate estimate, const RegionTable& table,
              const Rates& rates) {
  std::vector<double> shares = EstimateNonKeyShares(table, non_keys, estimate);
  shares.resize(rates.backups.size(), 1);  // All non-keys reach the strays.
  double rate = 0;
  for (size_t r = 0; r < shares.size(); ++r) rate += shares[r] * rates.backups[r].fpr;
  return rate;
}

double ExcessLogFpr(double fpr, const PlanOptions& options) {
  return std::log2(std::max(fpr / SufficientFpr(options), 1.0));
}

Goal IdealGoal(const PlanOptions& options, double keys, double overhead_bits) {
  const double cap = options.max_region_fpr;
  if (!options.bytes) return {Goal::Kind::kFpr, SufficientFpr(options), cap};
  const double above_bound = options.backup == Backup::kBloom ? std::numbers::log2e : 1;
  const double bits_per_key = BudgetBits(options, overhead_bits) / (above_bound * keys);
  return {Goal::Kind::kBitsPerKey, std::clamp(bits_per_key, -std::log2(cap), -std::log2(kMinFpr)),
          cap};
}

}  // namespace plbf
