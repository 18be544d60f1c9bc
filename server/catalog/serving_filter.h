#ifndef PLBF_SERVER_CATALOG_SERVING_FILTER_H_
#define PLBF_SERVER_CATALOG_SERVING_FILTER_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/filter.h"
#include "core/keys/key_batch.h"
#include "plbf/filter_info.h"
#include "server/store/records.h"

namespace plbf {

// Over all versions of a filter, since the daemon started.
struct AnswerCounts {
  std::atomic<uint64_t> maybe = 0;
  std::atomic<uint64_t> no = 0;
};

// One version of a filter, ready to answer. Thread-safe.
class ServingFilter {
 public:
  // If `filter` could not be read, every query fails.
  ServingFilter(StoredFilter record, absl::StatusOr<Filter> filter,
                std::shared_ptr<AnswerCounts> counts);

  // See Filter::Query().
  absl::Status Query(KeyBatch batch, std::span<uint8_t> answers) const;

  const StoredFilter& record() const { return record_; }
  const FilterInfo& info() const { return info_; }
  const std::shared_ptr<AnswerCounts>& counts() const { return counts_; }

 private:
  StoredFilter record_;
  absl::StatusOr<Filter> filter_;
  FilterInfo info_;
  std::shared_ptr<AnswerCounts> counts_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CATALOG_SERVING_FILTER_H_
