#include "core/filter/model_choice.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/filter/non_key_role.h"
#include "core/filter/snapshot.h"
#include "core/model/key_sample.h"
#include "core/model/trainer.h"
#include "core/plan/region_choice.h"

namespace plbf {
namespace {

// The limit applies separately to the keys and to the training non-keys. Training needs about 14
// bytes of memory for each sampled byte.
constexpr size_t kTrainingBytes = size_t{10} << 20;
constexpr size_t kValidationBytes = size_t{4} << 20;

// The search starts with a penalty of this many bits of loss per stored bit, and doubles it at each
// step.
constexpr double kFirstPrice = 0.35;
constexpr int kMaxPrices = 14;
// The search ends after this many consecutive steps without an improvement.
constexpr int kEarlyStoppingSteps = 2;

struct Samples {
  KeySample keys{kTrainingBytes};
  KeySample training{kTrainingBytes};
  KeySample validation{kValidationBytes};
};

absl::Status DrawSamples(const Upload& upload, const NonKeyExamples& examples,
                         const BuildControl& control, Samples& samples) {
  PLBF_RETURN_IF_ERROR(upload.non_keys().ForEachBatch([&](KeyBatch batch) {
    examples.ForEach(batch, [&](KeyHash hash, KeyBatch example) {
      if (example.keys.empty()) return;
      const std::string_view non_key = example.keys.front();
      if (RoleOf(hash) == NonKeyRole::kTraining) samples.training.Offer(hash, non_key);
      if (RoleOf(hash) == NonKeyRole::kValidation) samples.validation.Offer(hash, non_key);
    });
    return control.ReportProgress(BuildPhase::kTrain, 0);
  }));
  samples.training.Close();
  samples.validation.Close();
  const KeyTypeTraits& traits = upload.rules().traits();
  PLBF_RETURN_IF_ERROR(upload.keys().ForEachBatch([&](KeyBatch batch) {
    for (const std::string_view key : batch.keys) {
      const KeyHash hash = traits.HashOf(key);
      samples.keys.Offer(hash, key);
      if (RoleOf(hash) == NonKeyRole::kTraining) samples.training.Remove(hash);
      if (RoleOf(hash) == NonKeyRole::kValidation) samples.validation.Remove(hash);
    }
    return control.ReportProgress(BuildPhase::kTrain, 0.05);
  }));
  samples.keys.Close();
  return absl::OkStatus();
}

// The data on which candidate weights are evaluated.
struct ValidationSet {
  std::span<const std::string_view> keys;
  double all_keys = 0;  // The total number of keys that `keys` is a sample of.
  std::span<const std::string_view> non_keys;
  PlanOptions options;
  uint32_t max_segments = 1;
  uint64_t level_bytes = 0;
};

struct EvaluatedModel {
  NgramModel model;
  Cost cost;
};

absl::StatusOr<EvaluatedModel> EvaluateModel(const std::vector<int8_t>& weights,
                                             const ValidationSet& validation_set,
                                             const std::stop_token& stop) {
  std::vector<int32_t> sums(validation_set.keys.size());
  std::transform(validation_set.keys.begin(), validation_set.keys.end(), sums.begin(),
                 [&](std::string_view key) { return NgramModel::Sum(weights, key); });
  // The range starts just below the lowest key, so that non-keys below all keys can be rejected at
  // no cost.
  const auto [lowest, highest] = std::minmax_element(sums.begin(), sums.end());
  NgramModel model(weights, *lowest - 1, *highest, validation_set.max_segments);

  std::vector<uint64_t> keys(model.segments());
  for (const int32_t sum : sums) ++keys[model.SegmentOfSum(sum)];
  const double scale = validation_set.all_keys / static_cast<double>(sums.size());
  for (uint64_t& count : keys) count = std::llround(static_cast<double>(count) * scale);
  std::vector<uint64_t> non_keys(model.segments());
  for (const std::string_view non_key : validation_set.non_keys)
    ++non_keys[model.SegmentOf(non_key)];

  // The model's size counts even with a single region, so that a smaller model always ranks better.
  const uint64_t model_bytes = StoredBytes(model);
  const Overhead overhead = [&](const RegionTable& table) {
    return SnapshotOverhead(table, std::llround(validation_set.all_keys)) + model_bytes +
           validation_set.level_bytes;
  };
  PLBF_ASSIGN_OR_RETURN(
      const Cost cost,
      RegionChooser(keys, validation_set.options, overhead, stop).Forecast({non_keys}));
  return EvaluatedModel{std::move(model), cost};
}

}  // namespace

absl::StatusOr<std::optional<NgramModel>> ChooseModel(const Upload& upload,
                                                      const NonKeyExamples& examples,
                                                      const BuildControl& control) {
  Samples samples;
  PLBF_RETURN_IF_ERROR(DrawSamples(upload, examples, control, samples));
  const std::vector<std::string_view> keys = samples.keys.keys();
  const std::vector<std::string_view> training = samples.training.keys();
  const std::vector<std::string_view> validation = samples.validation.keys();
  if (keys.empty() || training.empty() || validation.empty()) return std::nullopt;

  // Memorising keys is fine if the model is trained on all of them. If it is trained on a sample,
  // it is evaluated on held-out keys.
  const size_t held_out = samples.keys.coverage() < 1 ? keys.size() / 8 : 0;
  const ValidationSet validation_set = {
      .keys = held_out > 0 ? std::span(keys).last(held_out) : std::span(keys),
      .all_keys = static_cast<double>(keys.size()) / samples.keys.coverage(),
      .non_keys = validation,
      .options = upload.options().plan,
      .max_segments = static_cast<uint32_t>(upload.score_only_non_keys().size()),
      .level_bytes = examples.level_bytes()};
  Trainer trainer({keys.data(), keys.size() - held_out}, training, control.stop);

  std::optional<EvaluatedModel> best;
  for (int step = 0, misses = 0; step < kMaxPrices && misses < kEarlyStoppingSteps; ++step) {
    PLBF_RETURN_IF_ERROR(control.ReportProgress(BuildPhase::kTrain, 1 - 0.6 * std::pow(0.7, step)));
    PLBF_ASSIGN_OR_RETURN(EvaluatedModel evaluated,
                          EvaluateModel(trainer.FitAtPrice(std::ldexp(kFirstPrice, step)),
                                        validation_set, control.stop));
    if (!best || evaluated.cost < best->cost) {
      best = std::move(evaluated);
      misses = 0;
    } else {
      ++misses;
    }
  }
  return std::move(best->model);
}

}  // namespace plbf
