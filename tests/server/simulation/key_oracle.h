#ifndef PLBF_TESTS_SERVER_SIMULATION_KEY_ORACLE_H_
#define PLBF_TESTS_SERVER_SIMULATION_KEY_ORACLE_H_

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "core/keys/change_table.h"
#include "core/keys/key_hash.h"
#include "core/keys/random.h"
#include "plbf/filter_info.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {

// Knows what one filter must answer, from what its writers were told. Failures throw.
//
// A key is expected to be present or absent, and on the allowlist or off it, only from its write's
// acknowledgement to the start of its next write. After a write with an unknown outcome, the key is
// never used again.
class KeyOracle {
 public:
  struct Write {
    ChangeKind kind = ChangeKind::kAdd;
    bool of_allowlist = false;
  };

  // Gives each key a score that depends only on the key, and leans towards 1.
  static KeyList Scored(const KeyList& keys) {
    KeyList scored;
    for (const std::string& key : keys.keys()) {
      scored.Add(key, std::pow(Random(HashKey(key).low).Fraction(), 0.25));
    }
    return scored;
  }

  // The keys that every build includes and no write removes.
  static KeyList PermanentKeys() { return Scored(RandomKeys(100, /*seed=*/0)); }

  // Chooses the keys of a write. An add takes some removed keys, and some new ones. A change of the
  // allowlist takes only keys that have been written to this filter.
  KeyList BeginWrite(Write write, size_t count, uint64_t filter_id, Random& random) {
    const bool adds = write.kind == ChangeKind::kAdd;
    KeyList keys;
    for (auto entry = expected_.begin(); entry != expected_.end() && keys.size() < count;) {
      const Expectation& now = entry->second;
      const bool suits = write.of_allowlist
                             ? now.allowed != adds && now.position.filter_id == filter_id
                             : now.present != adds;
      const bool chosen = suits && random.Below(3) == 0;
      if (chosen) keys.Add(entry->first);
      if (chosen) being_written_.insert_or_assign(entry->first, now);
      entry = chosen ? expected_.erase(entry) : std::next(entry);
    }
    if (write.of_allowlist) return keys;
    if (adds) keys.Append(RandomKeys(count - keys.size(), random.Next()));
    for (const std::string& key : keys.keys()) {
      if (adds) listed_.insert(key);
      if (!adds) listed_.erase(key);
    }
    return Scored(keys);
  }

  void Acknowledge(Write write, const KeyList& keys, Position position) {
    for (const std::string& key : keys.keys()) {
      Expectation next = being_written_[key];
      being_written_.erase(key);
      // The earlier write may have been to a filter that has since been dropped.
      if (next.position.filter_id != position.filter_id) next = {};
      if (next.lost || (write.of_allowlist && next.position.filter_id == 0)) continue;
      (write.of_allowlist ? next.allowed : next.present) = write.kind == ChangeKind::kAdd;
      next.position = position;
      expected_[key] = next;
    }
  }

  void RecordDrop(uint64_t filter_id, uint64_t sequence) {
    drops_.try_emplace(filter_id, sequence);
  }

  // The log has lost its events after `sequence`.
  void ForgetAfter(uint64_t sequence) {
    std::erase_if(expected_,
                  [&](const auto& entry) { return entry.second.position.sequence > sequence; });
    for (auto& [key, earlier] : being_written_)
      earlier.lost |= earlier.position.sequence > sequence;
    std::erase_if(drops_, [&](const auto& entry) { return entry.second > sequence; });
  }

  // Checks that a replica that has applied `sequence` has the right filter, or with 0 rightly none.
  void CheckIdentity(uint64_t filter_id, uint64_t sequence) const {
    const auto dropped = [&](uint64_t id) {
      return drops_.contains(id) && drops_.at(id) <= sequence;
    };
    if (dropped(filter_id)) throw std::runtime_error("a dropped filter has come back");
    for (const auto& [key, expected] : expected_) {
      const Position at = expected.position;
      if (at.sequence <= sequence && at.filter_id != filter_id && !dropped(at.filter_id)) {
        throw std::runtime_error("a filter has vanished without a drop");
      }
    }
  }

  // The owner's list, for a build whose lease has just been acquired.
  KeyList CurrentList() const {
    KeyList keys;
    for (const std::string& key : listed_) keys.Add(key);
    keys.Append(PermanentKeys());
    return Scored(keys);
  }

  // Returns the filter's keys whose last write was acknowledged at or before `sequence`.
  KeyList KnownKeys(uint64_t filter_id, uint64_t sequence) const {
    KeyList keys;
    for (const auto& [key, expected] : expected_) {
      const Position at = expected.position;
      if (at.sequence <= sequence && at.filter_id == filter_id) keys.Add(key);
    }
    return Scored(keys);
  }

  // Checks the answers to some KnownKeys(), and returns the number of false positives.
  size_t Check(const KeyList& keys, const std::vector<uint8_t>& answers) const {
    size_t false_positives = 0;
    for (size_t i = 0; i < keys.size(); ++i) {
      const Expectation& expected = expected_.at(keys.keys()[i]);
      const bool found = answers[i] == 1;
      if (found == (expected.present && !expected.allowed)) continue;
      if (!found || expected.allowed) {
        throw std::runtime_error(fmt::format("a key that has been {} since event {} gets {}",
                                             found ? "allowed" : "present",
                                             expected.position.sequence, found ? "maybe" : "no"));
      }
      ++false_positives;
    }
    return false_positives;
  }

 private:
  struct Expectation {
    bool present = false;
    bool allowed = false;
    Position position;  // Of the last write of either kind.
    bool lost = false;
  };

  std::map<std::string, Expectation> expected_;
  std::map<std::string, Expectation> being_written_;  // What held before the write began.
  std::set<std::string> listed_;
  std::map<uint64_t, uint64_t> drops_;  // The sequence of each, by the filter's id.
};

}  // namespace plbf

#endif  // PLBF_TESTS_SERVER_SIMULATION_KEY_ORACLE_H_
