#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <fmt/format.h>

#include "core/changes/positions.h"
#include "core/filter/exact_answers.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"
#include "plbf/v1/query_service.grpc.pb.h"
#include "proto/translate.h"
#include "server/access/tokens.h"
#include "server/log/freshness.h"
#include "server/replica/write_warnings.h"
#include "server/rpc/admission_control.h"
#include "server/rpc/admitted_service.h"
#include "server/rpc/backend.h"
#include "server/rpc/handlers.h"
#include "server/state/exact_query.h"
#include "server/state/filter_table.h"
#include "server/state/serving_filter.h"

namespace plbf {
namespace {

std::string BitmapOf(std::vector<uint8_t> answers) {
  std::string bitmap((answers.size() + 7) / 8, 0);
  answers.resize(8 * bitmap.size());
  for (size_t i = 0; i < bitmap.size(); ++i) {
    uint64_t word = 0;
    std::memcpy(&word, &answers[8 * i], 8);
    // Multiplying gathers each byte's lowest bit in the top byte.
    bitmap[i] = static_cast<char>((word * 0x0102040810204080) >> 56);
  }
  return bitmap;
}

// A stock client drops a field that it does not know, such as `keys` outside of `batch`. Its caller
// would take an empty result for "no", or for a write.
template <typename Request>
absl::StatusOr<KeyBatch> BatchOf(const CallContext& call, const Request& request,
                                 std::vector<std::string_view>& keys) {
  if (!request.has_batch())
    return InvalidArgument(
        "batch is missing; put the keys in batch.keys, or in batch.text for JSON");
  PLBF_ASSIGN_OR_RETURN(KeyBatch batch, call.ViewBatch(request.batch(), keys));
  batch.model_id = request.model_id();
  return batch;
}

bool IsExact(const v1::QueryRequest& request) { return request.exact() || request.explain(); }

// Answers from memory if it can, and otherwise from the records.
absl::StatusOr<QueriedVersion> LookUp(CallContext& call, const ServingFilter& filter,
                                      const v1::QueryRequest& request, KeyBatch batch,
                                      std::span<uint8_t> answers, Reasons& reasons) {
  absl::StatusOr<QueriedVersion> queried;
  std::string other_model;
  if (!IsExact(request)) {
    queried = filter.Query(batch, answers);
    if (!absl::IsFailedPrecondition(queried.status())) return queried;
    other_model = std::string(queried.status().message());
  }
  // This may wait for the disk, so it must not take an ordinary query's slot.
  const absl::Status outcome = call.WithQuota(CallClass::kExact, [&] {
    const Replica& replica = call.backend().replica;
    queried = QueryExactly(replica.store(), filter, replica.freshness().TimeForExpiry(), batch,
                           answers, reasons);
    return queried.status();
  });
  if (outcome.ok()) return queried;
  return IsExact(request) ? outcome : WithContext(other_model, outcome);
}

absl::Status Answer(CallContext& call, const v1::QueryRequest& request,
                    v1::QueryResponse& response) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.filter()));
  PLBF_RETURN_IF_ERROR(CheckMatchesAreExact(request.with_matches(), IsExact(request)));
  // This is read first, so that the answers are at least this fresh.
  const Freshness::Clock::duration staleness = backend->replica.freshness().staleness();
  const Position least = FromProto(request.min_position());
  if (request.has_earlier_position()) {
    const Position earlier = FromProto(request.earlier_position());
    PLBF_RETURN_IF_ERROR(backend->FindToQuery(request.filter(), earlier).status());
  }
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, backend->FindToQuery(request.filter(), least));
  std::vector<std::string_view> keys;
  PLBF_ASSIGN_OR_RETURN(const KeyBatch batch, BatchOf(call, request, keys));
  std::vector<uint8_t> answers(keys.size());
  Reasons reasons = {request.with_matches(), request.explain()};
  PLBF_ASSIGN_OR_RETURN(const QueriedVersion queried,
                        LookUp(call, *filter, request, batch, answers, reasons));
  if (!queried.malformed.empty() && !request.allow_all_malformed()) {
    PLBF_RETURN_IF_ERROR(
        CheckSomeKeyIsWellFormed(batch, KeyRulesOf(*filter->metadata()), queried.malformed.size()));
  }
  // Only the offset can show this if the position is too old for the version vector.
  if (LacksWritesOf(queried.position, least)) {
    return absl::UnavailableError("this daemon is behind min_position: it lacks that write");
  }

  response.set_version(queried.version);
  response.set_staleness_seconds(
      std::chrono::duration<double>(std::max(staleness, queried.staleness)).count());
  response.set_exact(IsExact(request));
  response.set_malformed_keys(queried.malformed.size());
  response.mutable_malformed_indexes()->Add(queried.malformed.begin(), queried.malformed.end());
  for (std::string& match : reasons.matches) response.add_matches(std::move(match));
  for (const Explanation& explanation : reasons.explanations)
    *response.add_explanations() = ToProto(explanation);
  *response.mutable_position() = ToProto(queried.position);
  if (request.batch().has_packed()) {
    response.set_maybe_bitmap(BitmapOf(std::move(answers)));
  } else {
    response.mutable_maybe()->Add(answers.begin(), answers.end());
  }
  return absl::OkStatus();
}

absl::Status AnswerStream(CallContext& call, RequestStream<v1::QueryResponse>& stream) {
  v1::QueryResponse response;
  for (v1::QueryRequest request; call.Read(stream, request); response.Clear()) {
    PLBF_RETURN_IF_ERROR(call.Readmit());
    PLBF_RETURN_IF_ERROR(Answer(call, request, response));
    if (!call.Write(stream, response)) return absl::CancelledError("the caller has disconnected");
  }
  return absl::OkStatus();
}

// What the functions below get. Each stores one kind of write, and may set the warning.
struct KeyWriteCall {
  CallContext& call;
  Replica& replica;
  const v1::ChangeKeysRequest& request;
  KeyBatch batch;
  std::optional<std::string> warning;

  WriteDetails details() const {
    return {request.has_ttl_seconds() ? std::optional(request.ttl_seconds()) : std::nullopt,
            request.note(), call.caller_name(), request.source()};
  }
};

absl::StatusOr<Position> AddKeys(KeyWriteCall& write) {
  const std::string& name = write.request.filter();
  PLBF_ASSIGN_OR_RETURN(const Position position,
                        write.replica.keys().Write(name, ChangeKind::kAdd, write.batch,
                                                   write.request.request_id(), write.details()));
  write.warning = WarnOfAllowedAdds(write.replica, name, write.batch);
  return position;
}

absl::StatusOr<Position> RemoveKeys(KeyWriteCall& write) {
  const std::string& name = write.request.filter();
  PLBF_ASSIGN_OR_RETURN(Position position,
                        write.replica.keys().Write(name, ChangeKind::kRemove, write.batch,
                                                   write.request.request_id(), write.details()));
  const bool from_one_source = !write.request.source().empty();
  if (from_one_source) {
    // The removal is stored, and if this fails, the next sweep completes it.
    const auto swept = write.replica.sweeper().SweepKeys(name, write.batch);
    if (swept.ok()) position = swept->value_or(position);
  }
  write.warning = WarnOfCoveredRemovals(write.replica, name, write.batch, from_one_source);
  return position;
}

template <ChangeKind kKind>
absl::StatusOr<Position> ChangeAllowlist(KeyWriteCall& write) {
  const v1::ChangeKeysRequest& request = write.request;
  if (request.has_ttl_seconds() || !request.note().empty() || !request.source().empty())
    return InvalidArgument("an allowlist has no ttl_seconds, note or source");
  PLBF_ASSIGN_OR_RETURN(const Position position,
                        write.replica.keys().WriteAllowlist(
                            request.filter(), kKind, write.batch.keys, request.request_id()));
  if (kKind == ChangeKind::kAdd)
    write.warning = WarnOfWideExceptions(write.replica, request.filter(), write.batch);
  return position;
}

template <absl::StatusOr<Position> (*kStore)(KeyWriteCall&)>
absl::Status Write(CallContext& call, const v1::ChangeKeysRequest& request,
                   v1::ChangeKeysResponse& response) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.filter()));
  std::vector<std::string_view> keys;
  PLBF_ASSIGN_OR_RETURN(const KeyBatch batch, BatchOf(call, request, keys));
  call.SetAuditDetail(fmt::format("{} key{}", keys.size(), keys.size() == 1 ? "" : "s"));
  KeyWriteCall write = {call, backend->replica, request, batch};
  PLBF_ASSIGN_OR_RETURN(const Position position, kStore(write));
  *response.mutable_position() = ToProto(position);
  if (write.warning) response.add_warnings(*std::move(write.warning));
  return absl::OkStatus();
}

constexpr CallRule KeyWrite(std::string_view what) {
  return {Role::kWrite, CallClass::kWrite, what};
}

}  // namespace

std::unique_ptr<grpc::Service> NewQueryService(AdmissionControl& admission) {
  auto service =
      std::make_unique<AdmittedService>(v1::QueryService::service_full_name(), admission);
  service->Add("Query", {Role::kQuery}, Answer);
  service->Add("QueryStream", {Role::kQuery, CallClass::kStream}, AnswerStream);
  service->Add("AddKeys", KeyWrite("add"), Write<AddKeys>);
  service->Add("RemoveKeys", KeyWrite("remove"), Write<RemoveKeys>);
  service->Add("AddToAllowlist", KeyWrite("allowlist add"),
               Write<ChangeAllowlist<ChangeKind::kAdd>>);
  service->Add("RemoveFromAllowlist", KeyWrite("allowlist remove"),
               Write<ChangeAllowlist<ChangeKind::kRemove>>);
  // It reads the disk, and so counts as a stream.
  service->Add("ListAllowlist", {Role::kQuery, CallClass::kStream}, ListAllowlistPage);
  service->Add("WatchFilter", {Role::kQuery, CallClass::kStream}, SendWatch);
  return service;
}

}  // namespace plbf
