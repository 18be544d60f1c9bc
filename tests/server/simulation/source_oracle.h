#ifndef PLBF_TESTS_SERVER_SIMULATION_SOURCE_ORACLE_H_
#define PLBF_TESTS_SERVER_SIMULATION_SOURCE_ORACLE_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "core/changes/change.h"
#include "core/keys/listing.h"
#include "plbf/query.h"
#include "server/state_machine/transaction.h"
#include "tests/support/samples.h"

namespace plbf {

// Knows the sources, the expiry and the note of a few keys in each version of one filter. Unlike
// KeyOracle it follows the log, and so has one answer whatever became of a call. It has no records,
// compactions or sweeps, since those must change nothing. Failures throw.
class SourceOracle {
 public:
  // What a build does to the keys.
  struct Build {
    std::map<std::string, KeyList> sources;
    std::vector<std::string> dropped;
    uint64_t offset = 0;  // At which its upload began.
  };

  static const KeyList& Keys();

  // Takes an event of its filter that was not refused. `builds` are by their ids.
  void Observe(const Event& event, const ApplyResult& result,
               const std::map<std::string, Build>& builds);

  // Checks answers to Keys(). A key must last until `log_time`, and an exact query must know of
  // each expiry until `replica_time`. Returns the number of keys that get "maybe" although they are
  // gone.
  size_t CheckOrdinary(std::span<const uint8_t> answers, Micros log_time) const;
  void CheckExact(std::span<const uint8_t> answers, std::span<const Explanation> explanations,
                  Micros replica_time, Micros log_time) const;

  // The number of keys whose add has expired by then.
  size_t CountExpired(Micros time) const;

 private:
  struct Entry {
    std::set<std::string> sources;  // Without "added".
    Micros expire_time = 0;
    std::string note;
  };
  using Version = std::map<KeyHash, Entry>;

  static void Apply(const Change& change, Version& version);
  Entry EntryOf(size_t key) const;

  std::map<uint64_t, Version> versions_;
  uint64_t serving_ = 0;
  uint64_t head_ = 0;
  std::map<uint64_t, std::shared_ptr<const Change>> changes_;  // By the offset at which each ends.
};

}  // namespace plbf

#endif  // PLBF_TESTS_SERVER_SIMULATION_SOURCE_ORACLE_H_
