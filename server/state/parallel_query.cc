#include "server/state/parallel_query.h"

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <deque>
#include <memory>
#include <stop_token>
#include <thread>
#include <utility>
#include <vector>

#include "core/parallel/mutex.h"
#include "core/parallel/pipeline.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr size_t kPieceKeys = 512;
// Several times the work of waking a thread.
constexpr size_t kLeastKeysForACore = 2000;

// A batch from which any thread takes the next piece, so that a late thread delays nothing.
class SharedBatch {
 public:
  SharedBatch(const BatchQuery& query, KeyBatch batch, std::span<uint8_t> answers)
      : query_(query), batch_(batch), answers_(answers), unanswered_(answers.size()) {}

  // Touches the batch only while some of it is unanswered.
  void Work() {
    for (size_t first = 0; (first = next_.fetch_add(kPieceKeys)) < answers_.size();) {
      const size_t count = std::min(kPieceKeys, answers_.size() - first);
      Count(first, query_(batch_.Slice(first, count), answers_.subspan(first, count)));
      if ((unanswered_ -= count) == 0) unanswered_.notify_one();
    }
  }

  absl::StatusOr<QueryStats> Await() {
    for (size_t left = 0; (left = unanswered_) > 0;) unanswered_.wait(left);
    const MutexLock lock(mutex_);
    if (sum_.ok()) std::ranges::sort(sum_->malformed);
    return sum_;
  }

 private:
  void Count(size_t first, const absl::StatusOr<QueryStats>& stats) {
    const MutexLock lock(mutex_);
    if (!stats.ok()) sum_ = stats;
    if (!sum_.ok()) return;
    sum_->refused += stats->refused;
    sum_->false_positives += stats->false_positives;
    sum_->blind += stats->blind;
    for (const size_t index : stats->malformed) sum_->malformed.push_back(first + index);
  }

  const BatchQuery& query_;
  const KeyBatch batch_;
  const std::span<uint8_t> answers_;
  std::atomic<size_t> next_ = 0;
  std::atomic<size_t> unanswered_;
  Mutex mutex_;
  absl::StatusOr<QueryStats> sum_ PLBF_GUARDED_BY(mutex_) = QueryStats();
};

// A thread for each core but one. Starting threads for each batch would cost as much as it saves.
class ThreadPool {
 public:
  ThreadPool() {
    for (size_t i = 1; i < Cores::Available(); ++i) {
      threads_.emplace_back([this](const std::stop_token& stop) { Run(stop); });
    }
  }

  absl::StatusOr<QueryStats> Answer(const std::shared_ptr<SharedBatch>& batch,
                                    size_t most_helpers) {
    const size_t others_busy = busy_++;
    const size_t helpers =
        std::min(most_helpers, threads_.size() - std::min(others_busy, threads_.size()));
    busy_ += helpers;
    {
      const MutexLock lock(mutex_);
      queue_.insert(queue_.end(), helpers, batch);
    }
    for (size_t i = 0; i < helpers; ++i) has_work_.notify_one();
    batch->Work();
    busy_ -= helpers + 1;
    return batch->Await();
  }

 private:
  void Run(const std::stop_token& stop) {
    MutexLock lock(mutex_);
    while (has_work_.wait(lock, stop, [&]() PLBF_REQUIRES(mutex_) { return !queue_.empty(); })) {
      const std::shared_ptr<SharedBatch> batch = std::move(queue_.front());
      queue_.pop_front();
      lock.unlock();
      batch->Work();
      lock.lock();
    }
  }

  std::atomic<size_t> busy_ = 0;  // Threads at work on large batches.
  Mutex mutex_;
  ConditionVariable has_work_;
  std::deque<std::shared_ptr<SharedBatch>> queue_ PLBF_GUARDED_BY(mutex_);
  std::vector<std::jthread> threads_;
};

}  // namespace

absl::StatusOr<QueryStats> QueryInParallel(const BatchQuery& query, KeyBatch batch,
                                           std::span<uint8_t> answers) {
  const size_t useful_cores = batch.keys.size() / kLeastKeysForACore;
  if (useful_cores < 2) return query(batch, answers);
  // Checked before it is split, so that an index in an error counts from the start of the batch.
  PLBF_RETURN_IF_ERROR(ValidateBatch(batch));
  static ThreadPool pool;
  return pool.Answer(std::make_shared<SharedBatch>(query, batch, answers), useful_cores - 1);
}

}  // namespace plbf
