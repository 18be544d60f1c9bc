#ifndef PLBF_CORE_MODEL_TRAINER_H_
#define PLBF_CORE_MODEL_TRAINER_H_

#include <cstdint>
#include <span>
#include <stop_token>
#include <string_view>
#include <vector>

namespace plbf {

// Fits the model's weights to minimise the size of the filter, rather than to maximise accuracy.
//
// A key's logistic loss, in bits, is about what its backup will spend on it beyond the best case.
// So loss and stored weights can be added up in one unit, and a weight is kept only if it saves
// more than it takes to store. That is done in two stages:
//
//  1. AdaGrad fits dense weights, quickly and with little overfitting.
//  2. Coordinate descent moves to sparse integers. When it drops or rounds one weight, the
//     others make up for it. It stays near the dense model, which acts as its prior.
//
// A bit of loss is worth only roughly one stored bit, so the caller tries several prices:
//
//   Trainer trainer(keys, non_keys, stop);
//   for (double price : {0.5, 1.0, 2.0}) EvaluateModel(trainer.FitAtPrice(price));
//
// Training is deterministic. Once `stop` is requested, calls return early with meaningless weights.
class Trainer {
 public:
  // Neither list may be empty. The keys are not needed after the call.
  Trainer(std::span<const std::string_view> keys, std::span<const std::string_view> non_keys,
          std::stop_token stop);

  // Continues from the previous call's weights, so prices should increase from call to call.
  const std::vector<int8_t>& FitAtPrice(double price);

 private:
  // One struct, so that visiting an example costs one cache miss: a weight's examples are
  // scattered.
  struct Example {
    float odds = 1;    // The odds of being a key, under the sparse weights.
    float target = 0;  // The probability that training pulls the example towards.
  };

  void FitDense(std::span<const std::string_view> examples);
  void IndexFeatures(std::span<const std::string_view> examples);
  float ImportanceOf(size_t example) const { return example < keys_ ? 1 : non_key_importance_; }
  void FitBias();
  void FitWeight(uint32_t feature, float first_unit_cost, float unit_cost);

  std::stop_token stop_;
  size_t keys_;  // The number of keys. The examples are the keys, followed by the non-keys.
  float non_key_importance_;
  std::vector<float> dense_;
  float dense_bias_ = 0;
  std::vector<int8_t> sparse_;
  std::vector<Example> examples_;
  // The examples that have feature f are occurrences_[i], for i from first_occurrence_[f] up to
  // first_occurrence_[f + 1].
  std::vector<uint32_t> first_occurrence_;
  std::vector<uint32_t> occurrences_;
};

}  // namespace plbf

#endif  // PLBF_CORE_MODEL_TRAINER_H_
