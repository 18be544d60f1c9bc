#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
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

// Answers from memory if it can, and otherwise from the records.
absl::StatusOr<QueriedVersion> LookUp(CallContext& call, const ServingFilter& filter,
                                      const v1::QueryRequest& request, KeyBatch batch,
                                      std::span<uint8_t> answers,
                                      std::vector<std::string>& matches) {
  absl::StatusOr<QueriedVersion> queried;
  std::string other_model;
  if (!request.exact()) {
    queried = filter.Query(batch, answers);
    if (!absl::IsFailedPrecondition(queried.status())) return queried;
    other_model = std::string(queried.status().message());
  }
  // This may wait for the disk, so it must not take an ordinary query's slot.
  const absl::Status outcome = call.WithQuota(CallClass::kExact, [&] {
    queried = QueryExactly(call.backend().replica.store(), filter, batch, answers,
                           request.with_matches() ? &matches : nullptr);
    return queried.status();
  });
  if (outcome.ok()) return queried;
  return request.exact() ? outcome : WithContext(other_model, outcome);
}

absl::Status Answer(CallContext& call, const v1::QueryRequest& request,
                    v1::QueryResponse& response) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.filter()));
  PLBF_RETURN_IF_ERROR(CheckMatchesAreExact(request.with_matches(), request.exact()));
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
  std::vector<std::string> matches;
  PLBF_ASSIGN_OR_RETURN(const QueriedVersion queried,
                        LookUp(call, *filter, request, batch, answers, matches));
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
  response.set_exact(request.exact());
  response.set_malformed_keys(queried.malformed.size());
  response.mutable_malformed_indexes()->Add(queried.malformed.begin(), queried.malformed.end());
  for (std::string& match : matches) response.add_matches(std::move(match));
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

// What a write changes.
enum class Target { kKeys, kAllowlist };

template <Target kTarget, ChangeKind kKind>
absl::Status Write(CallContext& call, const v1::ChangeKeysRequest& request,
                   v1::ChangeKeysResponse& response) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.filter()));
  std::vector<std::string_view> keys;
  PLBF_ASSIGN_OR_RETURN(const KeyBatch batch, BatchOf(call, request, keys));
  call.SetAuditDetail(fmt::format("{} key{}", keys.size(), keys.size() == 1 ? "" : "s"));
  Replica& replica = backend->replica;
  PLBF_ASSIGN_OR_RETURN(
      const Position position,
      kTarget == Target::kKeys
          ? replica.keys().Write(request.filter(), kKind, batch, request.request_id())
          : replica.keys().WriteAllowlist(request.filter(), kKind, batch.keys,
                                          request.request_id()));
  *response.mutable_position() = ToProto(position);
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
  service->Add("AddKeys", KeyWrite("add"), Write<Target::kKeys, ChangeKind::kAdd>);
  service->Add("RemoveKeys", KeyWrite("remove"), Write<Target::kKeys, ChangeKind::kRemove>);
  service->Add("AddToAllowlist", KeyWrite("allowlist add"),
               Write<Target::kAllowlist, ChangeKind::kAdd>);
  service->Add("RemoveFromAllowlist", KeyWrite("allowlist remove"),
               Write<Target::kAllowlist, ChangeKind::kRemove>);
  // It reads the disk, and so counts as a stream.
  service->Add("ListAllowlist", {Role::kQuery, CallClass::kStream}, ListAllowlistPage);
  service->Add("WatchFilter", {Role::kQuery, CallClass::kStream}, SendWatch);
  return service;
}

}  // namespace plbf
