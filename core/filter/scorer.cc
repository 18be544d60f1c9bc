#include "core/filter/scorer.h"

#include <string>
#include <utility>

#include "core/bytes/byte_writer.h"
#include "core/keys/key_hash.h"

namespace plbf {

Scorer Scorer::Of(std::optional<NgramModel> model, bool by_caller, const KeyRules& rules,
                  uint64_t fallback_id) {
  uint64_t id = by_caller ? fallback_id : 0;
  if (by_caller && !rules.model_id.empty()) id = HashKey(rules.model_id).low | 1;
  if (model) {
    std::string bytes;
    ByteWriter writer(AppendTo(bytes));
    model->Write(writer);
    id = writer.checksum() | 1;
  }
  return {id, by_caller, std::move(model)};
}

}  // namespace plbf
