#include "client/library/watched_copy.h"

#include <ctime>
#include <utility>

#include <fmt/format.h>

#include "client/library/local_query.h"
#include "core/changes/positions.h"
#include "core/keys/new_id.h"
#include "core/status/status.h"

namespace plbf::internal {
namespace {

// The steady clock as of its last tick, a few milliseconds ago. Reading the precise one would take
// as long as a query.
WatchedCopy::Clock::time_point CoarseNow() {
  timespec now = {};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  return WatchedCopy::Clock::time_point(std::chrono::seconds(now.tv_sec) +
                                        std::chrono::nanoseconds(now.tv_nsec));
}

}  // namespace

absl::StatusOr<std::unique_ptr<WatchedCopy>> WatchedCopy::Create(
    std::string filter, std::optional<std::chrono::milliseconds> max_staleness,
    size_t sampled_keys_per_second) {
  constexpr size_t kMaxSampledKeys = 10'000;
  if (max_staleness == std::chrono::seconds(0)) max_staleness.reset();
  if (max_staleness && *max_staleness < std::chrono::seconds(2)) {
    return InvalidArgument("max_staleness is {} ms; it must be at least 2000 ms, or 0 for no limit",
                           max_staleness->count());
  }
  if (sampled_keys_per_second > kMaxSampledKeys) {
    return InvalidArgument("sampled_keys_per_second is {}; it must be at most {}",
                           sampled_keys_per_second, kMaxSampledKeys);
  }
  return std::unique_ptr<WatchedCopy>(
      new WatchedCopy(std::move(filter), max_staleness, sampled_keys_per_second));
}

WatchedCopy::WatchedCopy(std::string filter, std::optional<std::chrono::milliseconds> max_staleness,
                         size_t sampled_keys_per_second)
    : filter_(std::move(filter)),
      max_staleness_(max_staleness),
      sampler_(sampled_keys_per_second, NewId()) {}

absl::StatusOr<std::shared_ptr<const WatchedCopy::State>> WatchedCopy::StateToQuery(
    Position min_position) const {
  MutexLock lock(mutex_);
  std::shared_ptr<const State> copy = state_;
  const Clock::time_point caught_up_at = caught_up_at_;
  lock.unlock();
  if (!copy->filter) return absl::NotFoundError(fmt::format("filter '{}' was dropped", filter_));
  if (max_staleness_ &&
      std::chrono::floor<std::chrono::milliseconds>(CoarseNow() - caught_up_at) > *max_staleness_) {
    return absl::UnavailableError(
        fmt::format("the copy of '{}' is {} ms old, and max_staleness is {} ms", filter_,
                    staleness().count(), max_staleness_->count()));
  }
  if (copy->HasPassedWithout(min_position)) {
    return absl::UnavailableError(fmt::format(
        "the copy of '{}' has a different history from min_position, so writes have been lost",
        filter_));
  }
  if (LacksWritesOf(copy->position, min_position) ||
      min_position.sequence > copy->position.sequence) {
    return absl::UnavailableError(
        fmt::format("the copy of '{}' has not reached min_position", filter_));
  }
  return copy;
}

absl::StatusOr<WatchedCopy::Result> WatchedCopy::Query(KeyBatch batch,
                                                       const QueryOptions& options) const {
  PLBF_ASSIGN_OR_RETURN(const std::shared_ptr<const State> copy,
                        StateToQuery(options.min_position));
  const LiveFilter& filter = *copy->filter;
  const bool other_model = filter.IsOtherModel(batch.model_id);
  const bool needs_confirmation = options.exact || other_model;
  PLBF_ASSIGN_OR_RETURN(Answers answers,
                        QueryLocally(filter, copy->allowlist, batch, needs_confirmation,
                                     options.allow_all_malformed));
  answers.version = copy->version;
  answers.position = copy->position;
  // A sample is sent as an ordinary query, which needs the model's scores.
  if (!other_model && (filter.snapshot().scoring != Scoring::kCaller || !batch.scores.empty()))
    sampler_.Offer(batch);
  return Result{std::move(answers), needs_confirmation};
}

absl::StatusOr<bool> WatchedCopy::QueryKey(KeyBatch key, Position min_position, bool exact) const {
  PLBF_ASSIGN_OR_RETURN(const std::shared_ptr<const State> copy, StateToQuery(min_position));
  if (exact && copy->filter->snapshot().scoring == Scoring::kCaller)
    return absl::FailedPreconditionError("an exact answer must not depend on the score");
  PLBF_ASSIGN_OR_RETURN(const bool answer, copy->filter->QueryKey(copy->allowlist, key));
  sampler_.Offer(key);
  return answer;
}

absl::Status WatchedCopy::WaitFor(Position position, Clock::time_point began,
                                  Clock::time_point until) const {
  MutexLock lock(mutex_);
  const auto reached = [&]() PLBF_REQUIRES(mutex_) {
    return !state_->HasPassedWithout(position) &&
           state_->position.filter_id == position.filter_id &&
           !LacksWritesOf(state_->position, position) &&
           state_->position.sequence >= position.sequence;
  };
  // Until the copy is known to be current, it may be the copy that is of the lost history.
  const auto lost = [&]() PLBF_REQUIRES(mutex_) {
    return caught_up_at_ >= began && state_->HasPassedWithout(position);
  };
  changed_.wait_until(lock, until, [&]() PLBF_REQUIRES(mutex_) { return reached() || lost(); });
  if (lost()) return absl::DataLossError("the server has lost that write; write it again");
  if (reached()) return absl::OkStatus();
  return absl::DeadlineExceededError(
      fmt::format("the copy of '{}' has not reached that position", filter_));
}

std::chrono::milliseconds WatchedCopy::staleness() const {
  const MutexLock lock(mutex_);
  return std::chrono::ceil<std::chrono::milliseconds>(Clock::now() - caught_up_at_);
}

absl::Status WatchedCopy::status() const {
  const MutexLock lock(mutex_);
  return status_;
}

absl::Status WatchedCopy::AwaitFirstCopy() const {
  MutexLock lock(mutex_);
  changed_.wait(lock, [&]() PLBF_REQUIRES(mutex_) { return state_->filter || !status_.ok(); });
  return state_->filter ? absl::OkStatus() : status_;
}

Position WatchedCopy::PositionToConfirmAt() const {
  const std::shared_ptr<const State> copy = state();
  Position position = copy->position;
  position.sequence = copy->last_sequence;
  position.origin = 0;  // That of `last_sequence` may not have arrived yet.
  return position;
}

std::shared_ptr<const WatchedCopy::State> WatchedCopy::state() const {
  const MutexLock lock(mutex_);
  return state_;
}

void WatchedCopy::Publish(State state, std::optional<Clock::time_point> caught_up_at) {
  auto replaced = std::make_shared<const State>(std::move(state));
  const MutexLock lock(mutex_);
  state_.swap(replaced);  // The old state is freed outside the lock.
  if (caught_up_at) {
    caught_up_at_ = *caught_up_at;
    status_ = absl::OkStatus();
  }
  changed_.notify_all();
}

void WatchedCopy::Interrupt(const absl::Status& reason) {
  const MutexLock lock(mutex_);
  status_ = reason;
  if (absl::IsNotFound(reason)) {
    state_ = std::make_shared<State>(
        State{.last_sequence = state_->last_sequence, .last_event_id = state_->last_event_id});
  }
  changed_.notify_all();
}

}  // namespace plbf::internal
