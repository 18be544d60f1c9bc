#ifndef PLBF_SERVER_CLUSTER_LOG_READER_H_
#define PLBF_SERVER_CLUSTER_LOG_READER_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/cluster/blob_stream.h"
#include "server/cluster/nats.h"
#include "server/cluster/nats_link.h"
#include "server/log/journal.h"
#include "server/store/store.h"

namespace plbf {

// Reads the cluster's log from where the store's mark stands. For one thread.
//
// It needs no consumer, and so leaves no state in NATS. JetStream announces each event once it is
// stored; one whose announcement is missed is asked for by its sequence.
//
// A failure is kUnavailable if it may pass. Any other means that this store cannot follow this log.
class LogReader {
 public:
  // The references must outlive it.
  LogReader(Nats& nats, BlobStream& blobs, Store& store)
      : nats_(nats), blobs_(blobs), store_(store) {}

  static std::string SubjectFor(const ClusterOptions& options) { return options.Subject("log"); }

  // Checks that the log goes on from the mark. If it has been trimmed past that, the store is
  // restored from a checkpoint, and `restored` is set. Call it first, and after each failure.
  absl::Status Join(bool& restored);
  const std::shared_ptr<NatsLink>& link() const { return link_; }

  // The event after the mark, if there is one within a moment. It is returned until it is applied.
  absl::StatusOr<std::optional<Event>> Next();

  // These two are thread-safe.
  void HearOf(uint64_t sequence);
  uint64_t head() const { return head_; }

 private:
  absl::StatusOr<StreamState> OpenStreams();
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
