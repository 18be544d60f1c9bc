#include "core/filter/exact_answers.h"

#include <algorithm>
#include <string_view>
#include <utility>

#include "core/filter/hierarchical_query.h"
#include "core/keys/key_rules.h"
#include "core/keys/key_type.h"
#include "core/keys/levels.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// Returns the hits that are keys, the least specific first.
absl::StatusOr<std::vector<Hit>> ConfirmedHits(const Filter& filter, const ChangeTable* changes,
                                               std::span<const std::string_view> queries,
                                               ConfirmHashes confirm) {
  std::vector<uint8_t> answers(queries.size());
  std::vector<Hit> hits;
  QueryHierarchy(filter, {changes}, queries, answers, &hits);
  std::ranges::sort(hits, {}, [](const Hit& hit) { return LevelOf(hit.hash); });

  std::vector<KeyHash> hashes;
  std::vector<uint8_t> in_records;
  for (const Hit& hit : hits) {
    hashes.push_back(hit.hash);
    in_records.push_back(hit.added ? 0 : 1);
  }
  // The hits already reflect the changes. Reading those again could show a removal without the add
  // that came before it.
  PLBF_RETURN_IF_ERROR(confirm(/*changes=*/nullptr, hashes, in_records));

  std::vector<Hit> confirmed;
  for (size_t i = 0; i < hits.size(); ++i) {
    if (hits[i].added || in_records[i] != 0) confirmed.push_back(std::move(hits[i]));
  }
  return confirmed;
}

}  // namespace

absl::Status ConfirmAnswers(const Filter& filter, const ChangeTable* changes, KeyBatch batch,
                            ConfirmHashes confirm, std::span<uint8_t> answers,
                            std::vector<std::string>* matches) {
  std::vector<size_t> indexes;
  std::vector<std::string_view> maybes;
  for (size_t i = 0; i < answers.size(); ++i) {
    if (std::exchange(answers[i], 0) == 0) continue;
    indexes.push_back(i);
    maybes.push_back(batch.keys[i]);
  }
  const CanonicalKeys canonical({maybes}, filter.rules, CanonicalKeys::kQueries);
  const std::span<const std::string_view> queries = canonical.batch().keys;

  const KeyTypeTraits& traits = filter.rules.traits();
  if (matches != nullptr) matches->assign(answers.size(), "");
  const auto answer_yes = [&](size_t query, std::string_view entry) {
    answers[indexes[query]] = 1;
    if (matches != nullptr) (*matches)[indexes[query]] = traits.to_text(entry);
  };

  if (traits.hierarchy != nullptr) {
    PLBF_ASSIGN_OR_RETURN(const std::vector<Hit> hits,
                          ConfirmedHits(filter, changes, queries, confirm));
    for (const Hit& hit : hits) answer_yes(hit.query, hit.entry);
    return absl::OkStatus();
  }

  std::vector<KeyHash> hashes(queries.size());
  std::ranges::transform(queries, hashes.begin(), HashKey);
  std::vector<uint8_t> is_key(queries.size(), 1);
  PLBF_RETURN_IF_ERROR(confirm(changes, hashes, is_key));
  for (size_t query = 0; query < queries.size(); ++query) {
    if (is_key[query] != 0) answer_yes(query, queries[query]);
  }
  return absl::OkStatus();
}

}  // namespace plbf
