#include "core/filter/exact_answers.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/functional/function_ref.h>

#include "core/filter/hierarchical_query.h"
#include "core/keys/key_rules.h"
#include "core/keys/key_type.h"
#include "core/keys/levels.h"
#include "core/keys/text_arena.h"
#include "core/keys/types/unicode.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// An entry that may cover a query.
struct Candidate {
  size_t query = 0;
  std::string_view entry;  // In canonical form.
  KeyHash hash;
  const ListingEdit* edit = nullptr;
  Listing listing;
};

const ListingEdit* FindEdit(const ExactFilter& filter, KeyHash hash) {
  return filter.changes != nullptr ? filter.changes->FindEdit(hash) : nullptr;
}

// A writer may add one entry that covers the query, and then remove another. A reader that looks at
// the first too early and at the second too late sees neither. So this reads until no batch of
// removals began meanwhile.
void AppendEditedEntries(const ExactFilter& filter, size_t query, std::string_view key,
                         TextArena& arena, std::vector<Lookup>& lookups,
                         std::vector<Candidate>& candidates) {
  for (const size_t first = candidates.size();; candidates.resize(first)) {
    const uint64_t removals = filter.changes->removals();
    lookups.clear();
    filter.snapshot.rules.traits().hierarchy->list_lookups(key, filter.changes->levels(), arena,
                                                           lookups);
    for (const Lookup& lookup : lookups) {
      const KeyHash hash = lookup.hash();
      if (const ListingEdit* edit = FindEdit(filter, hash))
        candidates.push_back({query, lookup.bytes, hash, edit});
    }
    if (filter.changes->removals() == removals) return;
  }
}

// A query's candidates come in order, the least specific first.
std::vector<Candidate> ListCandidates(const ExactFilter& filter,
                                      std::span<const std::string_view> queries, TextArena& arena) {
  std::vector<Candidate> candidates;
  candidates.reserve(queries.size());
  if (!filter.snapshot.levels) {
    for (size_t query = 0; query < queries.size(); ++query) {
      const KeyHash hash = HashKey(queries[query]);
      candidates.push_back({query, queries[query], hash, FindEdit(filter, hash)});
    }
    return candidates;
  }
  std::vector<Lookup> lookups;
  for (size_t query = 0; filter.changes != nullptr && query < queries.size(); ++query)
    AppendEditedEntries(filter, query, queries[query], arena, lookups, candidates);
  std::vector<uint8_t> answers(queries.size());
  std::vector<Hit> hits;
  QueryHierarchy(filter.snapshot, {}, queries, answers, &hits);
  for (const Hit& hit : hits) candidates.push_back({hit.query, arena.Copy(hit.entry), hit.hash});
  // Of an entry that was found twice, the one with the edit stays.
  const auto place = [](const Candidate& one) { return std::pair(one.query, LevelOf(one.hash)); };
  std::ranges::stable_sort(candidates, {}, place);
  candidates.erase(std::ranges::unique(candidates, {}, place).begin(), candidates.end());
  return candidates;
}

// Sets the candidates' listings. Unless `in_full`, a listing shows only whether it is empty, and
// the disk is read only where that depends on it.
absl::Status FindListings(const ExactFilter& filter, bool in_full, TextArena& texts,
                          std::vector<Candidate>& candidates) {
  std::vector<KeyHash> hashes;
  std::vector<uint8_t> in_records;
  for (const Candidate& candidate : candidates) {
    const ListingEdit edit = candidate.edit != nullptr ? *candidate.edit : ListingEdit();
    const bool erased = edit.removes == kAllSources && edit.removes_addition;
    const bool added = edit.addition && edit.addition->expire_time > filter.now;
    hashes.push_back(candidate.hash);
    in_records.push_back(erased || (added && !in_full) ? 0 : 1);
  }
  PLBF_RETURN_IF_ERROR(filter.stored.Confirm(hashes, in_records));

  std::vector<Candidate*> to_read;
  const bool may_have_expired = filter.sources.first_expiry <= filter.now;
  for (size_t i = 0; i < candidates.size(); ++i) {
    if (in_records[i] == 0) continue;
    candidates[i].listing = kUsualListing;
    if (in_full || may_have_expired || candidates[i].edit != nullptr)
      to_read.push_back(&candidates[i]);
  }
  if (!to_read.empty()) {
    std::ranges::sort(to_read, std::less(), &Candidate::hash);
    hashes.resize(to_read.size());
    std::ranges::transform(to_read, hashes.begin(), &Candidate::hash);
    PLBF_RETURN_IF_ERROR(filter.stored.FindListings(hashes, [&](size_t i, Listing listing) {
      if (listing.addition) listing.addition->CopyTextsTo(texts);
      to_read[i]->listing = listing;
    }));
  }
  for (Candidate& candidate : candidates) {
    if (candidate.edit != nullptr) candidate.edit->ApplyTo(candidate.listing);
    candidate.listing.DropIfExpired(filter.now);
  }
  return absl::OkStatus();
}

// Calls `visit` for each entry that covers one of the canonical queries, the least specific first.
absl::Status ForEachMatch(const ExactFilter& filter, const CanonicalKeys& queries, bool in_full,
                          absl::FunctionRef<void(const Candidate&)> visit) {
  TextArena arena;
  std::vector<Candidate> candidates = ListCandidates(filter, queries.batch().keys, arena);
  PLBF_RETURN_IF_ERROR(FindListings(filter, in_full, arena, candidates));
  // A malformed name still has parents.
  if (!filter.snapshot.levels) {
    for (const size_t query : queries.malformed()) candidates[query].listing = {};
  }
  for (const Candidate& candidate : candidates) {
    if (!candidate.listing.empty()) visit(candidate);
  }
  return absl::OkStatus();
}

// A file may hold any bytes, and Protobuf refuses a whole reply with a string that is not UTF-8.
std::string TextIfUtf8(std::string_view text) { return DecodeUtf8(text) ? std::string(text) : ""; }

Explanation ExplanationOf(const ExactFilter& filter, const Candidate& match,
                          std::optional<std::string> allowed_by) {
  Explanation explanation = {.match = filter.snapshot.rules.traits().to_text(match.entry),
                             .allowed_by = std::move(allowed_by)};
  for (size_t i = 0; i < filter.sources.built.size(); ++i) {
    if ((match.listing.sources >> i & 1) != 0)
      explanation.sources.push_back(filter.sources.built[i].name);
  }
  if (const std::optional<Addition>& addition = match.listing.addition) {
    explanation.sources.emplace_back(kAddedSource);
    if (addition->expire_time != kNoExpiry)
      explanation.expire_time = TimeOfMicros(addition->expire_time);
    if (addition->add_time != 0) explanation.add_time = TimeOfMicros(addition->add_time);
    explanation.note = TextIfUtf8(addition->note);
    explanation.added_by = TextIfUtf8(addition->added_by);
  }
  return explanation;
}

}  // namespace

absl::Status ExactFilter::Confirm(KeyBatch batch, std::span<uint8_t> answers,
                                  Reasons& reasons) const {
  reasons.matches.assign(reasons.with_matches ? answers.size() : 0, "");
  reasons.explanations.assign(reasons.explain ? answers.size() : 0, {});
  // An allowed key is no candidate, but its explanation names the entry that is overruled.
  if (reasons.explain && !allowlist.empty()) {
    const CanonicalKeys all({batch.keys}, snapshot.rules, CanonicalKeys::kQueries);
    for (size_t i = 0; i < answers.size(); ++i) {
      reasons.explanations[i].allowed_by =
          FindAllowingEntry(allowlist, snapshot.rules, all.batch().keys[i]);
      if (reasons.explanations[i].allowed_by) answers[i] = 1;
    }
  }

  std::vector<size_t> indexes;
  std::vector<std::string_view> maybes;
  for (size_t i = 0; i < answers.size(); ++i) {
    if (std::exchange(answers[i], 0) == 0) continue;
    indexes.push_back(i);
    maybes.push_back(batch.keys[i]);
  }
  const CanonicalKeys queries({maybes}, snapshot.rules, CanonicalKeys::kQueries);
  return ForEachMatch(*this, queries, /*in_full=*/reasons.explain, [&](const Candidate& match) {
    const size_t i = indexes[match.query];
    if (reasons.explain) {
      Explanation& explanation = reasons.explanations[i];
      explanation = ExplanationOf(*this, match, std::move(explanation.allowed_by));
      if (explanation.allowed_by) return;
    }
    answers[i] = 1;
    if (reasons.with_matches) reasons.matches[i] = snapshot.rules.traits().to_text(match.entry);
  });
}

absl::StatusOr<std::vector<KeyHash>> ExactFilter::FindUnlisted(
    std::span<const KeyHash> hashes) const {
  std::vector<Candidate> candidates;
  candidates.reserve(hashes.size());
  for (const KeyHash hash : hashes)
    candidates.push_back({.hash = hash, .edit = FindEdit(*this, hash)});
  TextArena texts;
  PLBF_RETURN_IF_ERROR(FindListings(*this, /*in_full=*/false, texts, candidates));
  std::vector<KeyHash> unlisted;
  for (const Candidate& candidate : candidates) {
    if (candidate.listing.empty()) unlisted.push_back(candidate.hash);
  }
  return unlisted;
}

std::optional<std::string> FindAllowingEntry(const Allowlist& allowlist, const KeyRules& rules,
                                             std::string_view key) {
  if (allowlist.empty()) return std::nullopt;
  const KeyTypeTraits& traits = rules.traits();
  if (traits.hierarchy == nullptr)
    return allowlist.Contains(HashKey(key)) ? std::optional(traits.to_text(key)) : std::nullopt;
  TextArena arena;
  std::vector<Lookup> lookups;
  traits.hierarchy->list_lookups(key, allowlist.levels(), arena, lookups);
  for (const Lookup& lookup : lookups) {
    if (allowlist.Contains(lookup.hash())) return traits.to_text(lookup.bytes);
  }
  return std::nullopt;
}

}  // namespace plbf
