#ifndef PLBF_TESTS_END_TO_END_CLUSTER_WRITE_HISTORY_H_
#define PLBF_TESTS_END_TO_END_CLUSTER_WRITE_HISTORY_H_

#include <atomic>
#include <cstdint>
#include <string>
#include <vector>

#include "core/parallel/mutex.h"
#include "core/parallel/periodic_task.h"
#include "plbf/client.h"
#include "tests/support/samples.h"

namespace plbf {

// Writers and readers of filter "a" on each replica, and a record of what they were told. Any call
// may fail, but an answer at a write's position must never be no.
class WriteHistory {
 public:
  struct Write {
    KeyList keys;
    Position position;
  };

  explicit WriteHistory(const std::vector<std::string>& replicas);

  // In the order of their acknowledgements.
  std::vector<Write> Writes() const;
  uint64_t answered_reads() const { return answered_reads_; }

 private:
  void AddSomeKeys(const Client& client);
  void ReadARecentWrite(const Client& client, uint64_t choice);

  std::atomic<uint64_t> attempts_ = 0;
  std::atomic<uint64_t> answered_reads_ = 0;
  mutable Mutex mutex_;
  std::vector<Write> writes_ PLBF_GUARDED_BY(mutex_);
  std::vector<PeriodicTask> threads_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_END_TO_END_CLUSTER_WRITE_HISTORY_H_
