#include "server/catalog/serving_filter.h"

#include <algorithm>
#include <utility>

#include "core/filter/snapshot.h"
#include "core/status/status.h"

namespace plbf {

ServingFilter::ServingFilter(StoredFilter record, absl::StatusOr<Filter> filter,
                             std::shared_ptr<AnswerCounts> counts)
    : record_(std::move(record)),
      filter_(std::move(filter)),
      info_(filter_.ok() ? DescribeSnapshot(*filter_)
                         : FilterInfo{.damage = std::string(filter_.status().message())}),
      counts_(std::move(counts)) {
  info_.name = record_.name;
  info_.version = record_.serving_version;
}

absl::Status ServingFilter::Query(KeyBatch batch, std::span<uint8_t> answers) const {
  if (!filter_.ok()) {
    return absl::DataLossError(
        fmt::format("filter '{}' cannot answer: {}; build it again", info_.name, info_.damage));
  }
  PLBF_RETURN_IF_ERROR(filter_->Query(batch, answers));
  const uint64_t no = std::count(answers.begin(), answers.end(), 0);
  counts_->no.fetch_add(no, std::memory_order_relaxed);
  counts_->maybe.fetch_add(answers.size() - no, std::memory_order_relaxed);
  return absl::OkStatus();
}

}  // namespace plbf
