#ifndef PLBF_SERVER_CLUSTER_NATS_LINK_H_
#define PLBF_SERVER_CLUSTER_NATS_LINK_H_

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/cluster/cluster_options.h"

namespace plbf {

struct StreamSpec {
  std::string name;
  std::string subject;
  std::string announce_on;     // If set, each message is sent here too, once it is stored.
  bool read_anywhere = false;  // For messages that never change: any server may answer.
  unsigned copies = 1;
  uint64_t max_bytes = 0;  // 0 means no limit.
};

struct StreamState {
  uint64_t first = 0;
  uint64_t last = 0;
  uint64_t messages = 0;
  uint64_t bytes = 0;
  std::vector<std::string> subjects;  // The subjects that match the pattern given to Describe().
  unsigned copies = 1;
};

struct StreamMessage {
  uint64_t sequence = 0;
  std::string bytes;
};

// One connection to one NATS server. It does not reconnect, so that nothing is sent late from a
// buffer, and so that a reader knows when to check what it has missed. Thread-safe.
//
// A failure is kUnavailable if it may be temporary, kNotFound for a stream or message that is not
// there, and kResourceExhausted if JetStream is full.
class NatsLink {
 public:
  // Fails in a build without libnats.
  static absl::Status CheckSupported();
  // Fails with kFailedPrecondition if the options are at fault.
  static absl::StatusOr<std::shared_ptr<NatsLink>> Connect(const ClusterOptions& options);
  virtual ~NatsLink() = default;

  virtual bool closed() const = 0;
  // Calls that are under way fail too.
  virtual void Close() = 0;

  virtual absl::Status Create(const StreamSpec& spec) = 0;
  virtual absl::StatusOr<StreamState> Describe(const std::string& stream,
                                               const std::string& subjects = "") = 0;

  // Returns the message's sequence once JetStream has acknowledged it.
  virtual absl::StatusOr<uint64_t> Publish(const std::string& subject, std::string_view bytes) = 0;
  virtual absl::StatusOr<std::string> Get(const std::string& stream, uint64_t sequence) = 0;
  // When NATS stored the message, in microseconds since 1970.
  virtual absl::StatusOr<int64_t> TimeOf(const std::string& stream, uint64_t sequence) = 0;

  // The stream must have been created with `read_anywhere`.
  virtual absl::StatusOr<std::string> GetLast(const std::string& stream,
                                              const std::string& subject) = 0;

  virtual absl::Status PurgeBefore(const std::string& stream, uint64_t sequence) = 0;
  // Deletes the matching messages, except for the newest `keep`.
  virtual absl::Status PurgeSubjects(const std::string& stream, const std::string& subjects,
                                     uint64_t keep = 0) = 0;

  // Only one thread may call these two. Announcements may be lost.
  virtual absl::Status Listen(const std::string& announce_on) = 0;
  virtual absl::StatusOr<std::optional<StreamMessage>> NextAnnouncement(
      std::chrono::milliseconds wait) = 0;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_NATS_LINK_H_
