#ifndef PLBF_SERVER_LOG_FRESHNESS_H_
#define PLBF_SERVER_LOG_FRESHNESS_H_

#include <chrono>
#include <cstdint>
#include <optional>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/version_vector.h"
#include "core/keys/listing.h"

namespace plbf {

// Tells readers how far this replica is behind its log. The defaults are for a log that applies an
// event before acknowledging it, and so is never ahead. Thread-safe.
class Freshness {
 public:
  using Clock = std::chrono::steady_clock;

  virtual ~Freshness() = default;

  // Like Log::Sync(), but waits a second at most, and concurrent callers share one event.
  virtual absl::Status SyncBriefly() { return absl::OkStatus(); }

  // Waits briefly for this replica to reach `sequence`. Returns kUnavailable if it cannot catch up,
  // is too stale to serve or has diverged. Returns kDataLoss if the history lacks the event that
  // `origin` proposed at that sequence.
  virtual absl::Status CheckCurrent(uint64_t sequence = 0, uint64_t origin = 0) = 0;

  // Returns kUnavailable once it is proven that this replica has applied events that the log lacks.
  virtual absl::Status CheckNotDiverged() const { return absl::OkStatus(); }
  // Whether an error has ended the following of the log for good.
  virtual bool stopped() const { return false; }
  // Whether it is certain that this replica has applied that event at that sequence, which it must
  // have reached. Fails if the event may be right, and this replica's history wrong.
  virtual absl::StatusOr<bool> HasApplied(uint64_t sequence, uint64_t event_id) = 0;
  // The entries of the version vector that have changed after `sequence`.
  virtual VersionVector OriginsAfter(uint64_t sequence) const = 0;

  // Returns kUnavailable if the log has not accepted an event from this daemon within this time.
  virtual absl::Status CheckConnected(Clock::duration /*within*/) const { return absl::OkStatus(); }

  // This replica has applied every event that was acknowledged this long ago.
  virtual Clock::duration staleness() const { return {}; }
  // Keys expire by the log's clock, which no replica may be able to read exactly. So an add counts
  // from a time that the clock has not passed, which is unset while the log cannot be reached.
  virtual std::optional<Micros> TimeForAdds() const {
    return MicrosOf(std::chrono::system_clock::now());
  }
  // And a key has expired only by a time that the clock has passed.
  virtual Micros TimeForExpiry() const { return MicrosOf(std::chrono::system_clock::now()); }

  // The number of events that are known to be waiting.
  virtual uint64_t lag() const { return 0; }
  // The size of the blobs that have no local copy yet.
  virtual absl::StatusOr<uint64_t> MissingBytes() const { return 0; }
};

}  // namespace plbf

#endif  // PLBF_SERVER_LOG_FRESHNESS_H_
