// The calls of Client that carry keys.

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "client/library/connection.h"
#include "client/library/packed_batch.h"
#include "client/library/servers.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"
#include "core/keys/names.h"
#include "core/keys/new_id.h"
#include "core/status/status.h"
#include "plbf/client.h"
#include "plbf/filter_info.h"
#include "plbf/query.h"
#include "proto/translate.h"

namespace plbf {
namespace {

using internal::Connection;
using internal::Servers;

template <typename Method>
absl::StatusOr<Position> ChangeKeys(const Servers& servers, Method method, std::string_view filter,
                                    KeyBatch batch, const ChangeOptions& options) {
  const std::string& request_id = options.request_id;
  constexpr size_t kMaxIdBytes = 100;
  if (request_id.size() > kMaxIdBytes || !ValidateModelId(request_id).ok()) {
    return InvalidArgument("request_id must be at most {} printable ASCII characters", kMaxIdBytes);
  }
  // Checked here, since gRPC fails without a word on a string that is not UTF-8.
  PLBF_RETURN_IF_ERROR(ValidateNote(options.note));
  if (!options.source.empty()) PLBF_RETURN_IF_ERROR(ValidateName("source", options.source));
  const std::string id = request_id.empty() ? NewRequestId() : request_id;
  Position position;
  const auto send = [&](v1::ChangeKeysRequest& request, size_t part) {
    request.set_request_id(fmt::format("{}/{}", id, part));
    if (options.ttl) request.set_ttl_seconds(std::chrono::duration<double>(*options.ttl).count());
    request.set_note(options.note);
    request.set_source(options.source);
    const Position before = servers.write_positions().Latest(filter);
    PLBF_ASSIGN_OR_RETURN(const v1::ChangeKeysResponse response,
                          servers.pool().Write(method, request));
    position = FromProto(response.position());
    servers.write_positions().Remember(filter, position, before);
    if (options.on_warning) std::ranges::for_each(response.warnings(), options.on_warning);
    return absl::OkStatus();
  };
  PLBF_RETURN_IF_ERROR(
      internal::SendInParts<v1::ChangeKeysRequest>(internal::SanitizeName(filter), batch, send));
  return position;
}

}  // namespace

absl::StatusOr<Answers> Client::Query(std::string_view filter,
                                      std::span<const std::string_view> keys,
                                      std::span<const double> scores,
                                      const QueryOptions& options) const {
  return servers_->Query(filter, keys, scores, options);
}

absl::StatusOr<bool> Client::Contains(std::string_view filter, std::string_view key,
                                      std::optional<double> score,
                                      const QueryOptions& options) const {
  return servers_->Contains(filter, key, score, options);
}

QueryStream Client::StartQueries(std::string_view filter, const QueryOptions& options) const {
  return {servers_, filter, options};
}

absl::StatusOr<Position> Client::AddKeys(std::string_view filter,
                                         std::span<const std::string_view> keys,
                                         std::span<const double> scores,
                                         const ChangeOptions& options) const {
  return ChangeKeys(*servers_, &Connection::Queries::AddKeys, filter,
                    {keys, scores, options.model_id}, options);
}

absl::StatusOr<Position> Client::RemoveKeys(std::string_view filter,
                                            std::span<const std::string_view> keys,
                                            const ChangeOptions& options) const {
  return ChangeKeys(*servers_, &Connection::Queries::RemoveKeys, filter, {keys}, options);
}

absl::StatusOr<Position> Client::AddToAllowlist(std::string_view filter,
                                                std::span<const std::string_view> keys,
                                                const ChangeOptions& options) const {
  return ChangeKeys(*servers_, &Connection::Queries::AddToAllowlist, filter, {keys}, options);
}

absl::StatusOr<Position> Client::RemoveFromAllowlist(std::string_view filter,
                                                     std::span<const std::string_view> keys,
                                                     const ChangeOptions& options) const {
  return ChangeKeys(*servers_, &Connection::Queries::RemoveFromAllowlist, filter, {keys}, options);
}

absl::StatusOr<std::vector<std::string>> Client::ListAllowlist(std::string_view filter) const {
  v1::ListAllowlistRequest request;
  request.set_filter(internal::SanitizeName(filter));
  std::vector<std::string> keys;
  const auto append = [&](const v1::ListAllowlistResponse& page) {
    keys.insert(keys.end(), page.keys().begin(), page.keys().end());
  };
  PLBF_RETURN_IF_ERROR(
      servers_->pool().ReadPages(&Connection::Queries::ListAllowlist, request, append));
  std::ranges::sort(keys);
  return keys;
}

}  // namespace plbf
