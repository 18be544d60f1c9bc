#ifndef PLBF_SERVER_CLUSTER_HISTORY_H_
#define PLBF_SERVER_CLUSTER_HISTORY_H_

#include <cstddef>
#include <cstdint>
#include <deque>

#include "core/changes/version_vector.h"
#include "core/parallel/mutex.h"
#include "server/state_machine/event.pb.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"
#include "server/store/store.h"

namespace plbf {

// What an event adds to a digest of the log. The digest is the sum of these.
uint64_t DigestTerm(uint64_t sequence, uint64_t event_id);

// Knows which events this replica has applied, so that its history can be compared with the log's,
// another replica's or a client's. It has the ids of recent events, and a digest and a version
// vector of all. Only the follower changes it, and any thread may read it.
class History {
 public:
  static constexpr size_t kRecentEvents = 65'536;

  // Starts from what a store holds.
  void Reset(const AppliedState& applied, VersionVector origins);

  // Adds what the history will be after `entry` to a write that has its AppliedState.
  void PrepareNext(const LogEntry& entry, StoreWrite& write) const;
  // Call it once that write is stored.
  void Advance(const StoreWrite& write);

  // The digest up to the last applied event.
  event::Digest digest() const;
  // Makes an event of this daemon say what it has applied. Call it just before each publish.
  void Stamp(uint64_t origin, Event& event) const;
  // Returns the origin that the event counts for in the version vector. That is 0 if its proposer
  // has applied a lost event of the same origin, and has yet to notice: to count the new event
  // would hide the loss. All replicas of one history get the same result.
  uint64_t OriginOf(const Event& event) const;
  // Whether the entry's proposer certainly had another history than this replica.
  bool Disputes(const LogEntry& entry) const;
  // Whether this replica has certainly applied another event at that sequence.
  bool Contradicts(uint64_t sequence, const Event& event) const;
  // Whether this replica has certainly applied that event at that sequence.
  bool Has(uint64_t sequence, uint64_t event_id) const;

  // See VersionVector::Lacks().
  bool Lacks(uint64_t origin, uint64_t sequence) const;
  // The entries of the version vector that have changed after `sequence`.
  VersionVector OriginsAfter(uint64_t sequence) const;

 private:
  struct RecentEvent {
    uint64_t id = 0;
    uint64_t origin = 0;
    uint64_t sum = 0;  // Of the digest, up to this event.
  };

  // Returns null unless the sequence is recent.
  const RecentEvent* Find(uint64_t sequence) const PLBF_REQUIRES(mutex_);

  mutable Mutex mutex_;
  uint64_t sequence_ PLBF_GUARDED_BY(mutex_) = 0;
  uint64_t digest_from_ PLBF_GUARDED_BY(mutex_) = 0;
  Time clock_ PLBF_GUARDED_BY(mutex_);
  std::deque<RecentEvent> recent_ PLBF_GUARDED_BY(mutex_);  // It ends at `sequence_`.
  VersionVector origins_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_HISTORY_H_
