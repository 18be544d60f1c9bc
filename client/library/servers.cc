#include "client/library/servers.h"

#include <cstddef>

#include <absl/status/status.h>

#include "client/library/connection.h"
#include "client/library/local_query.h"
#include "client/library/packed_batch.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"

namespace plbf::internal {

absl::StatusOr<Answers> Servers::Query(std::string_view filter,
                                       std::span<const std::string_view> keys,
                                       std::span<const double> scores, const QueryOptions& options,
                                       std::optional<ServerPool::Deadline> deadline) const {
  Answers answers;
  const auto send = [&](v1::QueryRequest& request, size_t part) {
    request.set_exact(options.exact);
    request.set_with_matches(options.with_matches);
    request.set_explain(options.explain);
    request.set_allow_all_malformed(options.allow_all_malformed || part > 0);
    write_positions_.Require(options.min_position, request);
    PLBF_ASSIGN_OR_RETURN(const v1::QueryResponse response, pool_.Query(request, deadline));
    return AppendAnswers(response, request.batch().packed().lengths_size(), answers);
  };
  PLBF_RETURN_IF_ERROR(
      SendInParts<v1::QueryRequest>(SanitizeName(filter), {keys, scores, options.model_id}, send));
  if (options.with_matches && answers.matches.size() != keys.size()) {
    return absl::InternalError("the server did not send a match for every key");
  }
  return answers;
}

absl::StatusOr<bool> Servers::Contains(std::string_view filter, std::string_view key,
                                       std::optional<double> score,
                                       const QueryOptions& options) const {
  // A bad key must fail before it can join other callers' keys.
  PLBF_RETURN_IF_ERROR(ValidateBatch({{&key, 1}, SpanOf(score)}));
  const ServerPool::Deadline deadline = pool_.NewDeadline();
  return coalescer_.Ask(filter, key, score, options, [&](auto keys, auto scores) {
    const QueryOptions without_matches = {options.model_id, options.min_position, options.exact};
    return Query(filter, keys, scores, without_matches, deadline);
  });
}

}  // namespace plbf::internal
