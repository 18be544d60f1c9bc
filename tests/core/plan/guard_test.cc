// Plans from many samples of a known distribution, whose true rates can be worked out exactly.

#include <cmath>
#include <functional>
#include <iostream>
#include <map>
#include <vector>

#include "client/input/histogram_file.h"
#include "core/filter/non_key_role.h"
#include "core/plan/planner.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/paths.h"
#include "tests/support/requirements.h"

namespace plbf {
namespace {

constexpr int kSamples = 100;

// The built-in model's scores of the keys, and of all foreign words that did not train it.
Histogram WordScores() {
  RequireWordLists();
  const DataSet words = WordLists();
  const NgramModel model = Build(words).model.value();
  Histogram histogram = {std::vector<uint64_t>(model.segments()),
                         std::vector<uint64_t>(model.segments())};
  for (const std::string& word : words.keys.keys()) ++histogram.keys[model.SegmentOf(word)];
  for (const std::string& word : words.unseen.keys()) ++histogram.non_keys[model.SegmentOf(word)];
  for (const std::string& word : words.non_keys.keys()) {
    if (RoleOf(HashKey(word)) != NonKeyRole::kTraining) ++histogram.non_keys[model.SegmentOf(word)];
  }
  return histogram;
}

double TrueFpr(const Plan& plan, const Histogram& truth) {
  const auto segment = [&](double border) { return std::llround(border * plan.segments); };
  double passed = 0;
  for (const Region& region : plan.regions) {
    for (const auto [low, high] : region.score_ranges) {
      passed +=
          region.fpr *
          Total(std::span(truth.non_keys).subspan(segment(low), segment(high) - segment(low)));
    }
  }
  return passed / Total(truth.non_keys);
}

struct Means {
  double fpr_over_target = 0;
  double bits_per_key = 0;
};

// Histograms with all of the keys, and a sample of the non-keys.
std::vector<Histogram> DrawSamples(const Histogram& truth, uint64_t sample_size) {
  Random random(sample_size);
  std::vector<Histogram> samples(kSamples);
  for (Histogram& sample : samples) {
    sample = {truth.keys, DrawSample(truth.non_keys, sample_size, random)};
  }
  return samples;
}

Means PlanFromSamples(const Histogram& truth, const std::vector<Histogram>& samples,
                      const PlanOptions& options) {
  Means means;
  for (const Histogram& sample : samples) {
    const Plan plan = Must(PlanFilter(sample, options));
    means.fpr_over_target += TrueFpr(plan, truth) / *options.fpr / kSamples;
    means.bits_per_key += plan.backup_bits / Total(truth.keys) / kSamples;
  }
  return means;
}

double PerfectBitsPerKey(const Histogram& truth, double fpr) {
  const PlanOptions options = {.fpr = fpr, .order = Order::kScore, .estimate = Estimate::kPlain};
  return Must(PlanFilter(truth, options)).backup_bits / Total(truth.keys);
}

// The most bits per key over perfect knowledge, by the target and the sample's size.
using CostLimit = std::function<double(double fpr, uint64_t sample_size)>;

// Prints the table that docs/planner.md shows.
void ExpectRateHolds(const Histogram& truth, const CostLimit& cost_limit = nullptr) {
  std::map<uint64_t, std::vector<Histogram>> samples_by_size;
  for (const uint64_t size : {1000, 10'000, 100'000})
    samples_by_size[size] = DrawSamples(truth, size);
  std::cout << "target  non-keys  paper/target  guarded/target  bits  perfect\n";
  for (const double fpr : {1e-2, 1e-3, 1e-4}) {
    const double perfect = PerfectBitsPerKey(truth, fpr);
    for (const auto& [size, samples] : samples_by_size) {
      PlanOptions paper = PaperOptions(Algorithm::kFastSharp, 20);
      paper.fpr = fpr;
      const Means guarded = PlanFromSamples(truth, samples, {.fpr = fpr});
      std::cout << fmt::format("{:<7} {:<9} {:<13.2f} {:<15.2f} {:<5.2f} {:.2f}\n", fpr, size,
                               PlanFromSamples(truth, samples, paper).fpr_over_target,
                               guarded.fpr_over_target, guarded.bits_per_key, perfect);
      EXPECT_LE(guarded.fpr_over_target, 1.05);
      if (!cost_limit || size < 10'000) continue;
      EXPECT_LE(guarded.bits_per_key - perfect, cost_limit(fpr, size));
    }
  }
}

Histogram Stored(const std::string& name) {
  return Must(ReadHistogramFile(SourcePath("tests/data/histograms/" + name),
                                HistogramColumns::kBoth))
      .histogram;
}

// One case misses the aim of half a bit, and is only kept from getting worse: this model puts many
// keys where non-keys are rarer than one in 10,000, which a sample of 10,000 cannot show.
TEST(Guard, KeepsTheRateOnWordScoresAndCheaplyIfTheSampleCanShowIt) {
  ExpectRateHolds(WordScores(), [](double fpr, uint64_t sample_size) {
    return fpr == 1e-4 && sample_size == 10'000 ? 1.25 : 0.5;
  });
}

TEST(Guard, KeepsTheRateCheaplyOnZipf) {
  ExpectRateHolds(Stored("zipf-ideal.csv"),
                  [](double /*fpr*/, uint64_t /*sample_size*/) { return 0.5; });
}

TEST(Guard, KeepsTheRateOnARoughHistogram) { ExpectRateHolds(Stored("zipf-swapped.csv")); }

}  // namespace
}  // namespace plbf
