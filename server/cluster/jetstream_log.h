#ifndef PLBF_SERVER_CLUSTER_JETSTREAM_LOG_H_
#define PLBF_SERVER_CLUSTER_JETSTREAM_LOG_H_

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <thread>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/cluster/blob_stream.h"
#include "server/cluster/log_reader.h"
#include "server/cluster/nats.h"
#include "server/log/journal.h"
#include "server/log/log.h"
#include "server/store/store.h"

namespace plbf {

// The log of a cluster. An event is published to a stream, and takes effect when it comes back:
// one thread applies them all, this daemon's and the others', in the stream's order.
class JetStreamLog final : public Log {
 public:
  // The references must outlive it.
  JetStreamLog(Nats& nats, BlobStream& blobs, Store& store);

  void Start(Journal& journal) override;
  void Stop() override;

  absl::Status Sync() override;
  absl::Status SyncBriefly() override;
  absl::Status CheckCurrent(uint64_t sequence) override;
  absl::Status CheckInTouch(Clock::duration within) const override;
  Clock::duration staleness() const override { return Clock::now() - fresh_as_of_.load(); }
  uint64_t lag() const override;
  bool shared() const override { return true; }

  // Until this is called, snapshots that the log goes on to replace are not loaded.
  void BeginServing() { serving_ = true; }

  // Why the log is not being followed, if it is not. Only kUnavailable can pass.
  absl::Status trouble() const;

 private:
  absl::StatusOr<Verdict> Append(const Event& event) override;
  absl::Status Publish(const Event& event, NatsLink& link);

  void Follow(const std::stop_token& stop);
  absl::Status Join();
  absl::Status ApplyNext();
  void SetTrouble(const absl::Status& trouble);
  void SendBeats(const std::stop_token& stop);
  absl::Status Behind() const;

  Nats& nats_;
  Store& store_;
  LogReader reader_;
  Journal* journal_ = nullptr;
  bool needs_reload_ = false;

  std::atomic<bool> serving_ = false;
  std::atomic<uint64_t> applied_;
  std::atomic<Clock::time_point> fresh_as_of_;
  std::atomic<Clock::time_point> published_at_ = Clock::time_point::min();

  mutable std::mutex mutex_;
  std::condition_variable advanced_;
  std::condition_variable_any beat_wanted_;
  bool wants_beat_ = false;
  absl::Status trouble_;
  std::weak_ptr<NatsLink> joined_;  // Events go only to a log that is known to be ours.
  std::map<uint64_t, std::optional<Verdict>> awaited_;  // By event.

  std::jthread follower_;
  std::jthread beater_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_JETSTREAM_LOG_H_
