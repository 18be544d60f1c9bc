#ifndef PLBF_CORE_FILTER_KEY_SPOOL_H_
#define PLBF_CORE_FILTER_KEY_SPOOL_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include <absl/status/status.h>

#include "core/filter/scratch.h"
#include "core/keys/key_batch.h"

namespace plbf {

// Batches of keys, written to scratch space so that they can be read any number of times.
class KeySpool {
 public:
  explicit KeySpool(std::unique_ptr<Scratch> scratch) : scratch_(std::move(scratch)) {}

  absl::Status Append(KeyBatch batch);
  // Stops at the first failure. A batch is valid only during the call.
  absl::Status ForEachBatch(const std::function<absl::Status(KeyBatch)>& visit) const;

  // The batches are grouped in runs of about a megabyte, which threads may read in parallel.
  size_t runs() const { return run_starts_.size(); }
  absl::Status ForEachBatchOfRun(size_t run,
                                 const std::function<absl::Status(KeyBatch)>& visit) const;

  // Makes the next batch begin a run.
  void EndRun() { run_ended_ = true; }

  // Includes duplicates.
  uint64_t key_count() const { return key_count_; }

 private:
  std::unique_ptr<Scratch> scratch_;
  std::vector<uint64_t> run_starts_;
  uint64_t key_count_ = 0;
  bool run_ended_ = true;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_KEY_SPOOL_H_
