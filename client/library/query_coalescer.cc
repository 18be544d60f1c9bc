#include "client/library/query_coalescer.h"

#include <algorithm>
#include <cstddef>
#include <future>
#include <utility>

#include <absl/status/status.h>

#include "client/library/local_query.h"
#include "core/status/status.h"

namespace plbf::internal {
namespace {

// Whether one of a call's keys, or the deadline of the caller that made it, can cause this failure.
bool MayConcernOneCaller(const absl::Status& failure) {
  return absl::IsInvalidArgument(failure) || absl::IsDataLoss(failure) ||
         absl::IsDeadlineExceeded(failure);
}

}  // namespace

// The views point into the arguments of callers, which are all waiting for the call.
struct QueryCoalescer::Call {
  bool Suits(std::string_view other_filter, bool has_score, const QueryOptions& other) const {
    return filter == other_filter && scores.empty() != has_score && options.exact == other.exact &&
           options.model_id == other.model_id && options.min_position == other.min_position;
  }

  std::string_view filter;
  const QueryOptions& options;
  std::vector<std::string_view> keys;
  std::vector<double> scores;
  // A later caller must not join, because the answers could miss a write that it has seen.
  bool sent = false;
  std::promise<absl::StatusOr<Answers>> promise;
  std::shared_future<absl::StatusOr<Answers>> answers = promise.get_future();
};

absl::StatusOr<bool> QueryCoalescer::Ask(std::string_view filter, std::string_view key,
                                         std::optional<double> score, const QueryOptions& options,
                                         Send send) {
  MutexLock lock(mutex_);
  const auto latest = std::find_if(calls_.rbegin(), calls_.rend(), [&](const auto& call) {
    return call->Suits(filter, score.has_value(), options);
  });
  std::shared_ptr<Call> call = latest == calls_.rend() ? nullptr : *latest;
  std::shared_ptr<Call> running;
  if (!call || call->sent) {
    running = std::exchange(call, calls_.emplace_back(new Call{filter, options}));
  }
  const size_t index = call->keys.size();
  call->keys.push_back(key);
  if (score) call->scores.push_back(*score);

  const bool leads = index == 0;
  if (leads) {
    if (running) {
      lock.unlock();
      running->answers.wait();
      lock.lock();
    }
    call->sent = true;
    lock.unlock();
    absl::StatusOr<Answers> answers = send(call->keys, call->scores);
    lock.lock();
    std::erase(calls_, call);
    lock.unlock();
    call->promise.set_value(std::move(answers));
  } else {
    lock.unlock();
  }

  const absl::StatusOr<Answers>& shared = call->answers.get();
  if (shared.ok()) {
    // A caller with a malformed key gets its error by asking alone.
    if (!std::ranges::binary_search(shared->malformed_indexes, index)) return shared->maybe[index];
  } else if (call->keys.size() == 1 || !MayConcernOneCaller(shared.status()) ||
             (leads && absl::IsDeadlineExceeded(shared.status()))) {
    return shared.status();
  }
  PLBF_ASSIGN_OR_RETURN(const Answers own, send({&key, 1}, SpanOf(score)));
  return own.maybe.front();
}

size_t QueryCoalescer::waiting_keys() const {
  const MutexLock lock(mutex_);
  size_t count = 0;
  for (const std::shared_ptr<Call>& call : calls_) count += call->keys.size();
  return count;
}

}  // namespace plbf::internal
