#include "client/library/packed_batch.h"

#include <algorithm>
#include <bit>
#include <span>
#include <string>

#include "proto/translate.h"

namespace plbf::internal {

KeyBatch PackFront(KeyBatch batch, v1::KeyBatch& message) {
  const size_t fixed_bytes = sizeof(uint32_t) + (batch.scores.empty() ? 0 : sizeof(double));
  size_t count = 0;
  size_t key_bytes = 0;
  while (count < batch.keys.size() && key_bytes + count * fixed_bytes < kBatchBytes) {
    key_bytes += batch.keys[count++].size();
  }

  v1::PackedKeys& packed = *message.mutable_packed();
  packed.mutable_data()->resize(key_bytes);
  packed.mutable_lengths()->Clear();
  packed.mutable_lengths()->Reserve(static_cast<int>(count));
  char* next = packed.mutable_data()->data();
  uint32_t* length = packed.mutable_lengths()->AddNAlreadyReserved(static_cast<int>(count));
  for (const std::string_view key : batch.keys.first(count)) {
    next = std::copy(key.begin(), key.end(), next);
    *length++ = key.size();
  }
  const std::span scores = batch.scores.first(std::min(count, batch.scores.size()));
  message.mutable_scores()->Assign(scores.begin(), scores.end());
  return {batch.keys.subspan(count), batch.scores.subspan(scores.size()), batch.model_id};
}

absl::Status AppendAnswers(const v1::QueryResponse& response, size_t count, Answers& answers) {
  const std::string& bitmap = response.maybe_bitmap();
  if (bitmap.size() != (count + 7) / 8) {
    return absl::InternalError("the server did not answer every key");
  }
  const size_t first = answers.maybe.size();
  if (first == 0) answers.position = FromProto(response.position());
  answers.version = response.version();
  answers.exact = response.exact();
  answers.matches.insert(answers.matches.end(), response.matches().begin(),
                         response.matches().end());
  for (const v1::Explanation& explanation : response.explanations())
    answers.explanations.push_back(FromProto(explanation));
  answers.malformed_keys += response.malformed_keys();
  for (const uint32_t index : response.malformed_indexes())
    answers.malformed_indexes.push_back(first + index);
  answers.maybe.resize(first + count);
  auto maybe = answers.maybe.begin() + static_cast<std::ptrdiff_t>(first);
  for (size_t byte = 0; byte < bitmap.size(); ++byte) {
    for (unsigned bits = static_cast<uint8_t>(bitmap[byte]); bits != 0; bits &= bits - 1) {
      const size_t i = 8 * byte + std::countr_zero(bits);
      if (i < count) maybe[static_cast<std::ptrdiff_t>(i)] = true;
    }
  }
  return absl::OkStatus();
}

}  // namespace plbf::internal
