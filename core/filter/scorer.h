#ifndef PLBF_CORE_FILTER_SCORER_H_
#define PLBF_CORE_FILTER_SCORER_H_

#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/filter/record_set.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"
#include "core/model/ngram_model.h"

namespace plbf {

// How a version scores keys. The build fixes the scorer, and compactions keep it, even while the
// snapshot does not use it.
struct Scorer {
  // Scores are comparable only between scorers with equal ids. The id is the digest of the built-in
  // model or of the model id. A caller's model without a model id gets `fallback_id`, which should
  // be unique to the version, or 0 if that id is unknown.
  static Scorer Of(std::optional<NgramModel> model, bool by_caller, const KeyRules& rules,
                   uint64_t fallback_id);

  bool has_scores() const { return by_caller || model; }

  // Returns the score of key i. The built-in model's score is the middle of the key's segment.
  double ScoreOf(KeyBatch batch, size_t i) const {
    if (model) return (model->SegmentOf(batch.keys[i]) + 0.5) / model->segments();
    return by_caller ? batch.scores[i] : 0;
  }

  // Returns what this scorer can make of a score from the scorer with that id, of which 0 matches
  // none.
  double Adopt(double score, uint64_t scorer_id) const {
    if (!has_scores()) return 0;
    return scorer_id != 0 && scorer_id == id ? score : kNoScore;
  }

  uint64_t id = 0;
  bool by_caller = false;
  std::optional<NgramModel> model;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_SCORER_H_
