#ifndef PLBF_SERVER_CLUSTER_LOG_READER_H_
#define PLBF_SERVER_CLUSTER_LOG_READER_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/cluster/blob_stream.h"
#include "server/cluster/nats.h"
#include "server/cluster/nats_link.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"
#include "server/store/store.h"

namespace plbf {

// Reads the log's stream in order. Only one thread may use it, except where noted.
//
// It needs no JetStream consumer, and so leaves no state in NATS. JetStream announces each event
// once it is stored. If an announcement is missed, the reader asks for the event by its sequence.
//
// After kUnavailable, call Join() again. Any other error means that this store cannot follow this
// log.
class LogReader {
 public:
  LogReader(Nats& nats, BlobStream& blobs, Store& store)
      : nats_(nats), blobs_(blobs), store_(store) {}

  // Connects, and checks that the log continues from `applied`. If the log has been trimmed past
  // that point, it restores the store from a checkpoint.
  absl::Status Join(const AppliedState& applied);
  const std::shared_ptr<NatsLink>& link() const { return link_; }

  // Waits briefly for the event with this sequence, and returns nothing if there is none yet.
  absl::StatusOr<std::optional<Event>> Await(uint64_t sequence);

  // The highest sequence that the log is known to have. These two are thread-safe.
  uint64_t head() const { return head_; }
  void RaiseHead(uint64_t sequence);

 private:
  absl::StatusOr<StreamState> OpenStreams(const AppliedState& applied);
  absl::StatusOr<Event> Read(uint64_t sequence);
  absl::Status Restore(const StreamState& log);

  Nats& nats_;
  BlobStream& blobs_;
  Store& store_;
  std::shared_ptr<NatsLink> link_;
  std::optional<StreamMessage> announced_;
  std::atomic<uint64_t> head_ = 0;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_LOG_READER_H_
