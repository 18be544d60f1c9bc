#ifndef PLBF_CORE_CHANGES_VERSION_VECTOR_H_
#define PLBF_CORE_CHANGES_VERSION_VECTOR_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>

namespace plbf {

// Summarizes a history of events: for each origin, the sequence of its latest event. An origin is a
// random number that a daemon puts in its events. It draws one at each start, and another whenever
// NATS has failed it.
//
// If a data folder is restored, or NATS loses the end of the log, the same sequences are used
// again, so a sequence alone does not identify a write. But the origin of a lost write has ended,
// and stays below that sequence in the new history's vector. So the vector shows a lost write,
// however old it is.
struct VersionVector {
  static constexpr size_t kMostOrigins = 1024;

  // Whether the history certainly has that origin's event.
  bool Has(uint64_t origin, uint64_t sequence) const {
    const auto found = latest.find(origin);
    return found != latest.end() && found->second >= sequence;
  }

  // Whether the history, which must have reached `sequence`, certainly lacks that origin's event.
  bool Lacks(uint64_t origin, uint64_t sequence) const {
    return origin != 0 && complete_from != 0 && sequence >= complete_from && !Has(origin, sequence);
  }

  // The entries that have changed after `sequence`.
  VersionVector After(uint64_t sequence) const {
    VersionVector changed = {.complete_from = complete_from};
    for (const auto& entry : latest) {
      if (entry.second > sequence) changed.latest.insert(entry);
    }
    return changed;
  }

  // The oldest origin, if it must be forgotten to make room for `origin`.
  std::optional<uint64_t> DisplacedBy(uint64_t origin) const {
    if (latest.size() < kMostOrigins || latest.contains(origin)) return std::nullopt;
    return std::ranges::min_element(latest, {}, [](const auto& one) { return one.second; })->first;
  }

  std::map<uint64_t, uint64_t> latest;
  // Events before this sequence may be missing from `latest`. With 0, any event may be.
  uint64_t complete_from = 0;
};

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_VERSION_VECTOR_H_
