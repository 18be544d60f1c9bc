#ifndef PLBF_CLIENT_LIBRARY_QUERY_COALESCER_H_
#define PLBF_CLIENT_LIBRARY_QUERY_COALESCER_H_

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include <absl/functional/function_ref.h>
#include <absl/status/statusor.h>

#include "core/parallel/mutex.h"
#include "plbf/query.h"

namespace plbf::internal {

// Lets concurrent queries for single keys share calls, as writes share a sync in a group commit. A
// caller that is alone sends its key at once. Callers with the same filter and options that arrive
// meanwhile gather for the next call, which the first of them makes. Thread-safe.
//
// All callers must have the same timeout. Then each waits only for callers that arrived earlier,
// and so never past its own deadline.
class QueryCoalescer {
 public:
  // Queries the filter, under the deadline of the caller that passed this function.
  using Send = absl::FunctionRef<absl::StatusOr<Answers>(std::span<const std::string_view> keys,
                                                         std::span<const double> scores)>;

  // The key and the score must be valid.
  absl::StatusOr<bool> Ask(std::string_view filter, std::string_view key,
                           std::optional<double> score, const QueryOptions& options, Send send);

  // The number of keys in the calls that have not ended.
  size_t waiting_keys() const;

 private:
  struct Call;

  mutable Mutex mutex_;
  // The calls that have not ended, oldest first. There is at most one for each waiting caller.
  std::vector<std::shared_ptr<Call>> calls_ PLBF_GUARDED_BY(mutex_);
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_QUERY_COALESCER_H_
