#ifndef PLBF_CLIENT_LIBRARY_WATCHED_COPY_H_
#define PLBF_CLIENT_LIBRARY_WATCHED_COPY_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/library/key_sampler.h"
#include "core/changes/live_filter.h"
#include "core/changes/version_vector.h"
#include "core/filter/query.h"
#include "core/keys/allowlist.h"
#include "core/keys/key_batch.h"
#include "core/parallel/mutex.h"
#include "plbf/filter_info.h"
#include "plbf/query.h"

namespace plbf::internal {

// The copy of a filter that a watcher answers from. A WatchCall updates it. Neither class uses the
// network, so the C++ and the Python client share them, each with its own gRPC. Thread-safe.
class WatchedCopy {
 public:
  using Clock = std::chrono::steady_clock;

  struct State {
    // Whether the copy's history has another event at that position's sequence.
    bool HasPassedWithout(Position other) const {
      return other.sequence <= position.sequence && origins->Lacks(other.origin, other.sequence);
    }

    std::shared_ptr<LiveFilter> filter;  // Null before the first snapshot, and after a drop.
    uint64_t snapshot_id = 0;
    uint64_t version = 0;
    Position position;
    std::shared_ptr<const VersionVector> origins = std::make_shared<VersionVector>();
    Allowlist allowlist;
    // The latest event whose changes the copy may have. A new replica must have applied it, or keys
    // would vanish from the copy.
    uint64_t last_sequence = 0;
    uint64_t last_event_id = 0;
  };

  struct Result {
    Answers answers;
    // The server must still check each "maybe": the query is exact, or names another model.
    bool needs_confirmation = false;
  };

  // The options are those of WatchOptions.
  static absl::StatusOr<std::unique_ptr<WatchedCopy>> Create(
      std::string filter, std::optional<std::chrono::milliseconds> max_staleness,
      size_t sampled_keys_per_second);

  // Answers without the server.
  absl::StatusOr<Result> Query(KeyBatch batch, const QueryOptions& options) const;
  // The fast path for one key, whose "maybe" needs confirmation only if `exact` is set. Fails with
  // kFailedPrecondition if the caller's score must be ignored, which only Query() can do.
  absl::StatusOr<bool> QueryKey(KeyBatch key, Position min_position, bool exact) const;

  // See plbf/watched_filter.h for the contracts of these three. A wait may be split into several
  // calls, which then pass the same `began`.
  absl::Status WaitFor(Position position, Clock::time_point began, Clock::time_point until) const;
  std::chrono::milliseconds staleness() const;
  absl::Status status() const;

  // Returns once there is a copy, or the first attempt has failed.
  absl::Status AwaitFirstCopy() const;

  // A server that confirms the copy's hits must have reached this position. Otherwise it could say
  // "no" to a key that it has yet to add.
  Position PositionToConfirmAt() const;

  // Returns a sample of the keys that were queried since the last call. Call it once a second.
  SampledKeys TakeSample() { return sampler_.Take(); }

  const std::string& filter() const { return filter_; }
  std::shared_ptr<const State> state() const;

  // `caught_up_at` is set if the state has everything that the server had at that time.
  void Publish(State state, std::optional<Clock::time_point> caught_up_at);
  // Records why the watch has ended. With kNotFound, the copy is dropped.
  void Interrupt(const absl::Status& reason);

 private:
  WatchedCopy(std::string filter, std::optional<std::chrono::milliseconds> max_staleness,
              size_t sampled_keys_per_second);

  // Fails if the copy must not answer a query with that minimum.
  absl::StatusOr<std::shared_ptr<const State>> StateToQuery(Position min_position) const;

  const std::string filter_;
  const std::optional<std::chrono::milliseconds> max_staleness_;
  mutable KeySampler sampler_;

  mutable Mutex mutex_;
  mutable ConditionVariable changed_;
  std::shared_ptr<const State> state_ PLBF_GUARDED_BY(mutex_) = std::make_shared<State>();
  Clock::time_point caught_up_at_ PLBF_GUARDED_BY(mutex_);
  absl::Status status_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_WATCHED_COPY_H_
