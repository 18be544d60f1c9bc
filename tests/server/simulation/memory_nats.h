#ifndef PLBF_TESTS_SERVER_SIMULATION_MEMORY_NATS_H_
#define PLBF_TESTS_SERVER_SIMULATION_MEMORY_NATS_H_

#include <atomic>
#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "core/keys/listing.h"
#include "core/parallel/mutex.h"
#include "server/cluster/nats.h"
#include "server/cluster/nats_link.h"

namespace plbf {

// JetStream in memory, for replicas in one process. It never fails. Thread-safe.
class MemoryNats {
 public:
  // With `real_time`, a link waits for announcements. Otherwise no call ever waits.
  explicit MemoryNats(bool real_time) : real_time_(real_time) {}

  // This object must outlive the links.
  Nats::Connect Connector();

  // Copies the streams.
  void Save();
  // Goes back to the copy, if there is an unused one, while the links stay open. With `keep_blobs`,
  // later blobs survive.
  bool RollBack(bool keep_blobs);
  // Replaces a message, as a new leader does that kept a lost end of the log.
  void Replace(const std::string& stream, uint64_t sequence, std::string bytes);

  // Its clock starts a year ahead of the replicas' own.
  Micros now() const { return MicrosOf(std::chrono::system_clock::now()) + clock_offset_; }
  void AdvanceClock(std::chrono::microseconds time) { clock_offset_ += time.count(); }

 private:
  class Link;

  struct Message {
    std::string subject;
    std::string bytes;
    Micros time = 0;
  };

  struct Stream {
    StreamSpec spec;
    std::map<uint64_t, Message> messages;
    uint64_t last = 0;
  };

  const bool real_time_;
  std::atomic<Micros> clock_offset_ = std::chrono::microseconds(std::chrono::years(1)).count();
  Mutex mutex_;
  ConditionVariable published_;
  std::map<std::string, Stream> streams_ PLBF_GUARDED_BY(mutex_);
  std::optional<std::map<std::string, Stream>> saved_ PLBF_GUARDED_BY(mutex_);
  // Only the latest few are kept, so a reader that lags misses some, as it may with real NATS.
  std::map<uint64_t, std::string> announcements_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf

#endif  // PLBF_TESTS_SERVER_SIMULATION_MEMORY_NATS_H_
