#include "server/cluster/history.h"

#include <algorithm>
#include <cassert>
#include <optional>
#include <utility>

#include "core/keys/key_hash.h"

namespace plbf {

uint64_t DigestTerm(uint64_t sequence, uint64_t event_id) { return Mix(event_id + Mix(sequence)); }

// Release 0.1 stores neither a digest nor a vector, so after it both begin at the next event.
void History::Reset(const AppliedState& applied, VersionVector origins) {
  const MutexLock lock(mutex_);
  sequence_ = applied.sequence();
  digest_from_ = applied.digest_from() == 0 ? sequence_ + 1 : applied.digest_from();
  clock_ = TimeOfMicros(applied.clock_micros());
  recent_ = {{applied.event(), applied.origin(), applied.digest_sum()}};
  origins_ = std::move(origins);
  if (origins_.complete_from == 0) origins_.complete_from = sequence_ + 1;
}

void History::PrepareNext(const LogEntry& entry, StoreWrite& write) const {
  const bool disputed = Disputes(entry);
  const MutexLock lock(mutex_);
  AppliedState& next = *write.applied;
  next.set_digest_from(digest_from_);
  next.set_digest_sum(recent_.back().sum + DigestTerm(entry.sequence, entry.event.id()));
  next.set_origins_from(origins_.complete_from);
  next.set_origin(entry.origin);
  if (entry.origin == 0) return;

  // Replicas that were upgraded at different times all take the digest that began first.
  const event::Digest& theirs = entry.event.applied();
  const RecentEvent* own = Find(theirs.to());
  if (!disputed && own != nullptr && theirs.from() != 0 && theirs.from() < digest_from_) {
    next.set_digest_from(theirs.from());
    next.set_digest_sum(next.digest_sum() + theirs.sum() - own->sum);
  }

  write.put_origins = {{entry.origin, entry.sequence}};
  if (const std::optional<uint64_t> oldest = origins_.DisplacedBy(entry.origin)) {
    write.delete_origins = {*oldest};
    next.set_origins_from(std::max(next.origins_from(), origins_.latest.at(*oldest) + 1));
  }
}

void History::Advance(const StoreWrite& write) {
  const AppliedState& next = *write.applied;
  const MutexLock lock(mutex_);
  if (std::exchange(digest_from_, next.digest_from()) != next.digest_from()) {
    const uint64_t earlier_terms =
        next.digest_sum() - DigestTerm(next.sequence(), next.event()) - recent_.back().sum;
    for (RecentEvent& event : recent_) event.sum += earlier_terms;
  }
  assert(next.sequence() == sequence_ + 1);
  sequence_ = next.sequence();
  clock_ = TimeOfMicros(next.clock_micros());
  recent_.push_back({next.event(), next.origin(), next.digest_sum()});
  if (recent_.size() > kRecentEvents) recent_.pop_front();
  origins_.complete_from = next.origins_from();
  for (const auto& [origin, sequence] : write.put_origins) origins_.latest[origin] = sequence;
  for (const uint64_t origin : write.delete_origins) origins_.latest.erase(origin);
}

event::Digest History::digest() const {
  const MutexLock lock(mutex_);
  event::Digest digest;
  digest.set_from(digest_from_);
  digest.set_to(sequence_);
  digest.set_sum(recent_.back().sum);
  return digest;
}

void History::Stamp(uint64_t origin, Event& event) const {
  *event.mutable_applied() = digest();
  event.set_origin(origin);
  const MutexLock lock(mutex_);
  const auto own = origins_.latest.find(origin);
  event.set_last_of_origin(own == origins_.latest.end() ? 0 : own->second);
}

uint64_t History::OriginOf(const Event& event) const {
  if (event.origin() == 0) return event.incarnation();
  const MutexLock lock(mutex_);
  return origins_.Lacks(event.origin(), event.last_of_origin()) ? 0 : event.origin();
}

bool History::Disputes(const LogEntry& entry) const {
  const event::Digest& theirs = entry.event.applied();
  if (theirs.to() >= entry.sequence || (entry.event.origin() != 0 && entry.origin == 0))
    return true;
  const MutexLock lock(mutex_);
  const RecentEvent* own = Find(theirs.to());
  return own != nullptr && theirs.from() == digest_from_ && theirs.sum() != own->sum;
}

bool History::Contradicts(uint64_t sequence, const Event& event) const {
  const MutexLock lock(mutex_);
  if (const RecentEvent* own = Find(sequence)) return own->id != event.id();
  // No applied event has a later time than `clock_`, whatever the daemons' clocks say.
  return sequence <= sequence_ && TimeOfMicros(event.time_micros()) > clock_;
}

bool History::Has(uint64_t sequence, uint64_t event_id) const {
  const MutexLock lock(mutex_);
  const RecentEvent* own = Find(sequence);
  return own != nullptr && own->id == event_id;
}

bool History::Lacks(uint64_t origin, uint64_t sequence) const {
  const MutexLock lock(mutex_);
  const RecentEvent* own = Find(sequence);
  if (own != nullptr && own->origin != 0 && origin != 0) return own->origin != origin;
  return origins_.Lacks(origin, sequence);
}

VersionVector History::OriginsAfter(uint64_t sequence) const {
  const MutexLock lock(mutex_);
  return origins_.After(sequence);
}

const History::RecentEvent* History::Find(uint64_t sequence) const {
  if (sequence > sequence_ || sequence_ - sequence >= recent_.size()) return nullptr;
  return &recent_[recent_.size() - 1 - (sequence_ - sequence)];
}

}  // namespace plbf
