#include "server/catalog/idle_cores.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>
#include <stop_token>
#include <thread>
#include <utility>
#include <vector>

#include "core/parallel/pipeline.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr size_t kPieceKeys = 512;
// Several times the work of waking a thread.
constexpr size_t kLeastKeysForACore = 2000;

// A batch whose pieces go to whoever comes first, so that a helper that is late delays nothing.
class SharedBatch {
 public:
  SharedBatch(const LiveFilter& filter, KeyBatch batch, std::span<uint8_t> answers)
      : filter_(filter), batch_(batch), answers_(answers), unanswered_(answers.size()) {}

  // Touches the batch only while some of it is unanswered.
  void Work() {
    for (size_t first = 0; (first = next_.fetch_add(kPieceKeys)) < answers_.size();) {
      const size_t count = std::min(kPieceKeys, answers_.size() - first);
      Count(filter_.Query(batch_.Slice(first, count), answers_.subspan(first, count)));
      if ((unanswered_ -= count) == 0) unanswered_.notify_one();
    }
  }

  absl::StatusOr<Tally> Await() {
    for (size_t left = 0; (left = unanswered_) > 0;) unanswered_.wait(left);
    return sum_;
  }

 private:
  void Count(const absl::StatusOr<Tally>& tally) {
    const std::lock_guard lock(mutex_);
    if (!tally.ok()) sum_ = tally;
    if (!sum_.ok()) return;
    sum_->refused += tally->refused;
    sum_->false_positives += tally->false_positives;
    sum_->blind += tally->blind;
  }

  const LiveFilter& filter_;
  const KeyBatch batch_;
  const std::span<uint8_t> answers_;
  std::atomic<size_t> next_ = 0;
  std::atomic<size_t> unanswered_;
  std::mutex mutex_;
  absl::StatusOr<Tally> sum_ = Tally();
};

// A thread for each core but one. Starting one for each batch would cost what it saves.
class Crew {
 public:
  Crew() {
    for (size_t i = 1; i < Cores::Available(); ++i) {
      threads_.emplace_back([this](const std::stop_token& stop) { Help(stop); });
    }
  }

  absl::StatusOr<Tally> Answer(const std::shared_ptr<SharedBatch>& batch, size_t most_helpers) {
    const size_t others_busy = busy_++;
    const size_t helpers =
        std::min(most_helpers, threads_.size() - std::min(others_busy, threads_.size()));
    busy_ += helpers;
    {
      const std::lock_guard lock(mutex_);
      calls_.insert(calls_.end(), helpers, batch);
    }
    for (size_t i = 0; i < helpers; ++i) called_.notify_one();
    batch->Work();
    busy_ -= helpers + 1;
    return batch->Await();
  }

 private:
  void Help(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (called_.wait(lock, stop, [&] { return !calls_.empty(); })) {
      const std::shared_ptr<SharedBatch> batch = std::move(calls_.front());
      calls_.pop_front();
      lock.unlock();
      batch->Work();
      lock.lock();
    }
  }

  std::atomic<size_t> busy_ = 0;  // Threads at work on large batches.
  std::mutex mutex_;
  std::condition_variable_any called_;
  std::deque<std::shared_ptr<SharedBatch>> calls_;
  std::vector<std::jthread> threads_;
};

}  // namespace

absl::StatusOr<Tally> QueryOnIdleCores(const LiveFilter& filter, KeyBatch batch,
                                       std::span<uint8_t> answers) {
  const size_t useful_cores = batch.keys.size() / kLeastKeysForACore;
  if (useful_cores < 2) return filter.Query(batch, answers);
  // Checked whole, so that a position counts from the start of the batch.
  PLBF_RETURN_IF_ERROR(ValidateBatch(batch));
  static Crew crew;  // The cores are the process's, and so is this.
  return crew.Answer(std::make_shared<SharedBatch>(filter, batch, answers), useful_cores - 1);
}

}  // namespace plbf
