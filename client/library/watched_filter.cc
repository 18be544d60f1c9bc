#include "plbf/watched_filter.h"

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "client/library/connection.h"
#include "client/library/local_query.h"
#include "client/library/servers.h"
#include "client/library/watched_copy.h"
#include "client/library/watcher.h"
#include "core/filter/exact_answers.h"
#include "core/filter/query.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"
#include "plbf/client.h"

namespace plbf {
namespace {

QueryOptions OptionsToConfirm(const internal::WatchedCopy& copy, QueryOptions options) {
  options.min_position = copy.PositionToConfirmAt();
  options.exact = true;
  options.allow_all_malformed = true;  // The other keys of the batch may be well formed.
  return options;
}

// Replaces each "maybe" in `answers` by the server's exact answer.
absl::Status ConfirmHits(const internal::Watcher& watcher, KeyBatch batch,
                         const QueryOptions& options, Answers& answers) {
  answers.exact = options.exact;
  if (options.with_matches) answers.matches.resize(batch.keys.size());
  std::vector<size_t> hits;
  std::vector<std::string_view> keys;
  for (size_t i = 0; i < batch.keys.size(); ++i) {
    if (!answers.maybe[i]) continue;
    hits.push_back(i);
    keys.push_back(batch.keys[i]);
  }
  if (hits.empty()) return absl::OkStatus();

  PLBF_ASSIGN_OR_RETURN(Answers exact,
                        watcher.servers().Query(watcher.copy().filter(), keys, {},
                                                OptionsToConfirm(watcher.copy(), options)));
  for (size_t i = 0; i < hits.size(); ++i) {
    answers.maybe[hits[i]] = exact.maybe[i];
    if (options.with_matches) answers.matches[hits[i]] = std::move(exact.matches[i]);
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<WatchedFilter> Client::Watch(std::string_view filter,
                                            const WatchOptions& options) const {
  PLBF_ASSIGN_OR_RETURN(auto copy, internal::WatchedCopy::Create(internal::SanitizeName(filter),
                                                                 options.max_staleness,
                                                                 options.sampled_keys_per_second));
  auto watcher = std::make_shared<internal::Watcher>(servers_, std::move(copy),
                                                     options.sampled_keys_per_second > 0);
  PLBF_RETURN_IF_ERROR(watcher->copy().AwaitFirstCopy());
  return WatchedFilter(std::move(watcher));
}

WatchedFilter::WatchedFilter(std::shared_ptr<internal::Watcher> watcher)
    : watcher_(std::move(watcher)) {}

absl::StatusOr<Answers> WatchedFilter::Query(std::span<const std::string_view> keys,
                                             std::span<const double> scores,
                                             const QueryOptions& options) const {
  if (options.explain) {  // Even a "no" may have a reason, which only the server knows.
    QueryOptions at_server = options;
    if (options.min_position == Position())
      at_server.min_position = watcher_->copy().PositionToConfirmAt();
    return watcher_->servers().Query(watcher_->copy().filter(), keys, {}, at_server);
  }
  PLBF_RETURN_IF_ERROR(CheckMatchesAreExact(options.with_matches, options.exact));
  const KeyBatch batch = {keys, scores, options.model_id};
  PLBF_ASSIGN_OR_RETURN(auto result, watcher_->copy().Query(batch, options));
  if (result.needs_confirmation)
    PLBF_RETURN_IF_ERROR(ConfirmHits(*watcher_, batch, options, result.answers));
  return std::move(result.answers);
}

absl::StatusOr<bool> WatchedFilter::Contains(std::string_view key, std::optional<double> score,
                                             const QueryOptions& options) const {
  const internal::WatchedCopy& copy = watcher_->copy();
  const KeyBatch batch = {{&key, 1}, internal::SpanOf(score), options.model_id};
  const auto confirm = [&] {
    return watcher_->servers().Contains(copy.filter(), key, {}, OptionsToConfirm(copy, options));
  };
  absl::StatusOr<bool> maybe = copy.QueryKey(batch, options.min_position, options.exact);
  if (maybe.ok()) return *maybe && options.exact ? confirm() : maybe;
  if (!options.exact && !absl::IsFailedPrecondition(maybe.status())) return maybe;

  PLBF_ASSIGN_OR_RETURN(const auto result, copy.Query(batch, options));
  const bool hit = result.answers.maybe.front();
  return hit && result.needs_confirmation ? confirm() : hit;
}

absl::Status WatchedFilter::WaitFor(Position position, std::chrono::milliseconds timeout) const {
  constexpr std::chrono::milliseconds kNoOverflow = std::chrono::years(10);
  const auto now = internal::WatchedCopy::Clock::now();
  return watcher_->copy().WaitFor(position, now, now + std::min(timeout, kNoOverflow));
}

std::chrono::milliseconds WatchedFilter::staleness() const { return watcher_->copy().staleness(); }

absl::Status WatchedFilter::status() const { return watcher_->copy().status(); }

}  // namespace plbf
