#include "plbf/watched_filter.h"

#include <chrono>
#include <memory>
#include <span>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/library/watcher.h"
#include "core/status/status.h"
#include "plbf/client.h"
#include "plbf/filter_info.h"
#include "plbf/query.h"

namespace plbf {

absl::StatusOr<WatchedFilter> Client::Watch(std::string_view filter,
                                            const WatchOptions& options) const {
  if (options.max_staleness && *options.max_staleness < std::chrono::seconds(2)) {
    return InvalidArgument("max_staleness is {} ms; it must be at least 2000",
                           options.max_staleness->count());
  }
  auto watcher =
      std::make_shared<internal::Watcher>(servers_, internal::SanitizeName(filter), options);
  PLBF_RETURN_IF_ERROR(watcher->AwaitFirstCopy());
  return WatchedFilter(std::move(watcher));
}

WatchedFilter::WatchedFilter(std::shared_ptr<internal::Watcher> watcher)
    : watcher_(std::move(watcher)) {}

absl::StatusOr<Answers> WatchedFilter::Query(std::span<const std::string_view> keys,
                                             std::span<const double> scores,
                                             const QueryOptions& options) const {
  if (options.exact || options.with_matches) {
    return absl::FailedPreconditionError(
        "a watched copy has no records to answer exactly from; use Client::Query()");
  }
  return watcher_->Query({keys, scores, options.model_id}, options.min_position);
}

absl::Status WatchedFilter::WaitFor(Position position, std::chrono::milliseconds timeout) const {
  return watcher_->WaitFor(position, timeout);
}

std::chrono::milliseconds WatchedFilter::staleness() const { return watcher_->staleness(); }

absl::Status WatchedFilter::status() const { return watcher_->status(); }

}  // namespace plbf
