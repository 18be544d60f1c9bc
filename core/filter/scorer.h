#ifndef PLBF_CORE_FILTER_SCORER_H_
#define PLBF_CORE_FILTER_SCORER_H_

#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"
#include "core/model/ngram_model.h"

namespace plbf {

// How a version scores keys. It is settled by the build, and outlasts compactions, even while the
// snapshot has no use for it.
struct Scorer {
  // A score under one scorer says nothing about another, unless their ids are equal. The id is the
  // digest of the built-in model or of the model id. A caller's model without an id is known by
  // `fallback_id`, which should be unique to the version, or 0 if it is not known at all.
  static Scorer Of(std::optional<NgramModel> model, bool by_caller, const KeyRules& rules,
                   uint64_t fallback_id);

  bool has_scores() const { return by_caller || model; }

  // Of key i. The built-in model's is the middle of the key's segment.
  double ScoreOf(KeyBatch batch, size_t i) const {
    if (model) return (model->SegmentOf(batch.keys[i]) + 0.5) / model->segments();
    return by_caller ? batch.scores[i] : 0;
  }

  uint64_t id = 0;
  bool by_caller = false;
  std::optional<NgramModel> model;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_SCORER_H_
