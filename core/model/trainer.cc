#include "core/model/trainer.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "core/keys/random.h"
#include "core/model/features.h"
#include "core/model/weight_code.h"

namespace plbf {
namespace {

constexpr int kDenseEpochs = 3;
constexpr float kLearningRate = 0.1F;
// A gradient below this is not worth a pass over the example's features.
constexpr float kNegligibleGradient = 1e-3F;

constexpr int kPassesPerPrice = 2;
// One unit of a stored weight is half a bit of log odds.
constexpr float kUnit = std::numbers::ln2_v<float> / 2;
constexpr float kPullToDense = 4;
// The share of an example's target that is the dense model's prediction rather than the label. This
// keeps weights from being spent on individual non-keys, which will not be queried again.
constexpr float kTrustInDense = 0.5F;
// The quadratic approximation of the loss holds only for small steps.
constexpr int kMaxStep = 2;
// Caps the weight of a non-key, so that a few non-keys do not each count as thousands of keys.
constexpr float kMaxImportance = 4;

float Sigmoid(float log_odds) { return 1 / (1 + std::exp(-log_odds)); }

// Clamps odds, so that no product of odds reaches zero or infinity.
float BoundedOdds(float odds) { return std::clamp(odds, 1e-30F, 1e30F); }

}  // namespace

Trainer::Trainer(std::span<const std::string_view> keys, std::span<const std::string_view> non_keys,
                 std::stop_token stop)
    : stop_(std::move(stop)),
      keys_(keys.size()),
      non_key_importance_(
          std::clamp(static_cast<float>(keys.size()) / static_cast<float>(non_keys.size()), 1.0F,
                     kMaxImportance)),
      dense_(kModelWeights),
      sparse_(kModelWeights),
      first_occurrence_(kModelWeights + 1) {
  std::vector<std::string_view> examples(keys.begin(), keys.end());
  examples.insert(examples.end(), non_keys.begin(), non_keys.end());
  FitDense(examples);
  for (size_t f = 0; f < kModelWeights; ++f) {
    sparse_[f] = static_cast<int8_t>(
        std::clamp<int64_t>(std::lround(dense_[f] / kUnit), -kMaxWeight, kMaxWeight));
  }
  if (!stop_.stop_requested()) IndexFeatures(examples);
}

void Trainer::FitDense(std::span<const std::string_view> examples) {
  std::vector<uint32_t> order(examples.size());
  std::iota(order.begin(), order.end(), 0);
  Random random(/*seed=*/0);
  for (size_t i = order.size(); i > 1; --i) std::swap(order[i - 1], order[random.Below(i)]);

  std::vector<float> squares(kModelWeights, 1);
  float bias_squares = 1;
  const auto descend = [](float gradient, float& weight, float& squares_so_far) {
    squares_so_far += gradient * gradient;
    weight -= kLearningRate * gradient / std::sqrt(squares_so_far);
  };
  for (int epoch = 0; epoch < kDenseEpochs; ++epoch) {
    for (const uint32_t i : order) {
      if (stop_.stop_requested()) return;
      float log_odds = dense_bias_;
      ForEachFeature(examples[i], [&](uint32_t f) { log_odds += dense_[f]; });
      const float gradient = ImportanceOf(i) * (Sigmoid(log_odds) - (i < keys_ ? 1.0F : 0.0F));
      if (std::abs(gradient) < kNegligibleGradient) continue;
      descend(gradient, dense_bias_, bias_squares);
      ForEachFeature(examples[i], [&](uint32_t f) { descend(gradient, dense_[f], squares[f]); });
    }
  }
}

void Trainer::IndexFeatures(std::span<const std::string_view> examples) {
  for (size_t i = 0; i < examples.size(); ++i) {
    float dense = dense_bias_;
    float sparse = dense_bias_;
    ForEachFeature(examples[i], [&](uint32_t f) {
      ++first_occurrence_[f + 1];
      dense += dense_[f];
      sparse += kUnit * static_cast<float>(sparse_[f]);
    });
    examples_.push_back(
        {.odds = BoundedOdds(std::exp(sparse)),
         .target = std::lerp(i < keys_ ? 1.0F : 0.0F, Sigmoid(dense), kTrustInDense)});
  }
  std::partial_sum(first_occurrence_.begin(), first_occurrence_.end(), first_occurrence_.begin());
  occurrences_.resize(first_occurrence_.back());
  std::vector<uint32_t> next = first_occurrence_;
  for (uint32_t i = 0; i < examples.size(); ++i) {
    ForEachFeature(examples[i], [&](uint32_t f) { occurrences_[next[f]++] = i; });
  }
}

const std::vector<int8_t>& Trainer::FitAtPrice(double price) {
  for (int pass = 0; pass < kPassesPerPrice; ++pass) {
    FitBias();
    // The cost of a stored weight (see weight_code.h): its position, sign and magnitude. It is in
    // nats, like the loss.
    const auto zeros = static_cast<double>(std::count(sparse_.begin(), sparse_.end(), 0));
    const double place = std::max(std::log((zeros + 1) / (kModelWeights - zeros + 1)), 0.0);
    const auto first_unit_cost = static_cast<float>(price * (place + 2 * std::numbers::ln2));
    const auto unit_cost = static_cast<float>(price * std::numbers::ln2 / 2);
    for (uint32_t f = 0; f < kModelWeights && !stop_.stop_requested(); ++f) {
      FitWeight(f, first_unit_cost, unit_cost);
    }
  }
  return sparse_;
}

// The loss needs a bias. The bias is not stored, because the regions shift to absorb it.
void Trainer::FitBias() {
  double gradient = 0;
  double curvature = 1;
  for (size_t i = 0; i < examples_.size(); ++i) {
    const float probability = examples_[i].odds / (1 + examples_[i].odds);
    gradient += ImportanceOf(i) * (probability - examples_[i].target);
    curvature += ImportanceOf(i) * probability * (1 - probability);
  }
  const auto factor = static_cast<float>(std::exp(std::clamp(-gradient / curvature, -1.0, 1.0)));
  for (Example& example : examples_) example.odds = BoundedOdds(example.odds * factor);
}

void Trainer::FitWeight(uint32_t feature, float first_unit_cost, float unit_cost) {
  const std::span<const uint32_t> occurrences(occurrences_.data() + first_occurrence_[feature],
                                              occurrences_.data() + first_occurrence_[feature + 1]);
  const int current = sparse_[feature];  // NOLINT(bugprone-signed-char-misuse): it is a number.
  float gradient = kPullToDense * (kUnit * static_cast<float>(current) - dense_[feature]);
  float curvature = kPullToDense;
  // A feature that an example has r times counts r^2 times in the curvature: 1 + 3 + 5 + ...
  uint32_t previous = ~0U;
  float repeats = 0;
  for (const uint32_t i : occurrences) {
    repeats = i == previous ? repeats + 2 : 1;
    previous = i;
    const float probability = examples_[i].odds / (1 + examples_[i].odds);
    gradient += ImportanceOf(i) * (probability - examples_[i].target);
    curvature += ImportanceOf(i) * probability * (1 - probability) * repeats;
  }

  const auto cost_of = [&](int weight) {
    const float change = kUnit * static_cast<float>(weight - current);
    const float stored =
        weight == 0 ? 0 : first_unit_cost + unit_cost * static_cast<float>(std::abs(weight) - 1);
    return change * (gradient + curvature * change / 2) + stored;
  };
  const int newton = current + static_cast<int>(std::lround(std::clamp<float>(
                                   -gradient / curvature / kUnit, -kMaxStep, kMaxStep)));
  int best = current;
  for (const int weight : {newton - 1, newton, newton + 1, 0}) {
    if (std::abs(weight) <= kMaxWeight && cost_of(weight) < cost_of(best)) best = weight;
  }
  if (best == current) return;

  sparse_[feature] = static_cast<int8_t>(best);
  const float factor = std::exp(kUnit * static_cast<float>(best - current));
  for (const uint32_t i : occurrences) examples_[i].odds = BoundedOdds(examples_[i].odds * factor);
}

}  // namespace plbf
