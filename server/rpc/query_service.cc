#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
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
#include "core/status/status.h"
#include "plbf/filter_info.h"
#include "plbf/v1/query_service.grpc.pb.h"
#include "proto/translate.h"
#include "server/access/tokens.h"
#include "server/rpc/admission_control.h"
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

absl::Status Answer(CallContext& call, const v1::QueryRequest& request,
                    v1::QueryResponse& response) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.filter()));
  PLBF_RETURN_IF_ERROR(CheckMatchesAreExact(request.with_matches(), request.exact()));
  const Position least = FromProto(request.min_position());
  if (request.has_earlier_position()) {
    const Position earlier = FromProto(request.earlier_position());
    PLBF_RETURN_IF_ERROR(backend->FindToQuery(request.filter(), earlier).status());
  }
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, backend->FindToQuery(request.filter(), least));
  std::vector<std::string_view> keys;
  PLBF_ASSIGN_OR_RETURN(KeyBatch batch, call.ViewBatch(request.batch(), keys));
  batch.model_id = request.model_id();
  std::vector<uint8_t> answers(keys.size());
  std::vector<std::string> matches;
  PLBF_ASSIGN_OR_RETURN(const QueriedVersion queried,
                        request.exact()
                            ? QueryExactly(backend->replica.store(), *filter, batch, answers,
                                           request.with_matches() ? &matches : nullptr)
                            : filter->Query(batch, answers));

  // This can happen if the folder was restored from a backup, or left its cluster while behind.
  if (LacksWritesOf(queried.position, least)) {
    return absl::UnavailableError("this daemon is behind min_position: it lacks that write");
  }

  response.set_version(queried.version);
  response.set_exact(request.exact());
  response.set_malformed_keys(queried.malformed_keys);
  for (std::string& match : matches) response.add_matches(std::move(match));
  *response.mutable_position() = ToProto(queried.position);
  if (request.batch().has_packed()) {
    response.set_maybe_bitmap(BitmapOf(std::move(answers)));
  } else {
    response.mutable_maybe()->Add(answers.begin(), answers.end());
  }
  return absl::OkStatus();
}

// What a write changes.
enum class Target { kKeys, kAllowlist };

absl::Status Write(CallContext& call, Target target, ChangeKind kind,
                   const v1::ChangeKeysRequest& request, v1::ChangeKeysResponse& response) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.filter()));
  std::vector<std::string_view> keys;
  PLBF_ASSIGN_OR_RETURN(KeyBatch batch, call.ViewBatch(request.batch(), keys));
  batch.model_id = request.model_id();
  call.SetAuditDetail(fmt::format("{} key{}", keys.size(), keys.size() == 1 ? "" : "s"));
  Replica& replica = backend->replica;
  PLBF_ASSIGN_OR_RETURN(
      const Position position,
      target == Target::kKeys
          ? replica.keys().Write(request.filter(), kind, batch, request.request_id())
          : replica.keys().WriteAllowlist(request.filter(), kind, batch.keys,
                                          request.request_id()));
  *response.mutable_position() = ToProto(position);
  return absl::OkStatus();
}

class QueryService final : public v1::QueryService::Service {
 public:
  explicit QueryService(AdmissionControl& admission) : admission_(admission) {}

  grpc::Status Query(grpc::ServerContext* context, const v1::QueryRequest* request,
                     v1::QueryResponse* response) override {
    // An exact query may wait for the disk, so it must not take an ordinary query's place.
    const CallClass call_class = request->exact() ? CallClass::kExact : CallClass::kCall;
    return admission_.Run(*context, {Role::kQuery, call_class},
                          [&](CallContext& call) { return Answer(call, *request, *response); });
  }

  grpc::Status QueryStream(
      grpc::ServerContext* context,
      grpc::ServerReaderWriter<v1::QueryResponse, v1::QueryRequest>* stream) override {
    return admission_.Run(*context, {Role::kQuery, CallClass::kStream}, [&](CallContext& call) {
      v1::QueryResponse response;
      for (v1::QueryRequest request; call.Read(*stream, request); response.Clear()) {
        const auto answer = [&] { return Answer(call, request, response); };
        PLBF_RETURN_IF_ERROR(request.exact() ? call.WithQuota(CallClass::kExact, answer)
                                             : answer());
        if (!call.Write(*stream, response))
          return absl::CancelledError("the caller has disconnected");
      }
      return absl::OkStatus();
    });
  }

  grpc::Status AddKeys(grpc::ServerContext* context, const v1::ChangeKeysRequest* request,
                       v1::ChangeKeysResponse* response) override {
    return RunWrite(*context, "add", Target::kKeys, ChangeKind::kAdd, *request, *response);
  }

  grpc::Status RemoveKeys(grpc::ServerContext* context, const v1::ChangeKeysRequest* request,
                          v1::ChangeKeysResponse* response) override {
    return RunWrite(*context, "remove", Target::kKeys, ChangeKind::kRemove, *request, *response);
  }

  grpc::Status AddToAllowlist(grpc::ServerContext* context, const v1::ChangeKeysRequest* request,
                              v1::ChangeKeysResponse* response) override {
    return RunWrite(*context, "allowlist add", Target::kAllowlist, ChangeKind::kAdd, *request,
                    *response);
  }

  grpc::Status RemoveFromAllowlist(grpc::ServerContext* context,
                                   const v1::ChangeKeysRequest* request,
                                   v1::ChangeKeysResponse* response) override {
    return RunWrite(*context, "allowlist remove", Target::kAllowlist, ChangeKind::kRemove, *request,
                    *response);
  }

  // It reads the disk, and so counts as a stream.
  grpc::Status ListAllowlist(grpc::ServerContext* context, const v1::ListAllowlistRequest* request,
                             v1::ListAllowlistResponse* response) override {
    return admission_.Run(*context, {Role::kQuery, CallClass::kStream}, [&](CallContext& call) {
      return ListAllowlistPage(call, *request, *response);
    });
  }

  grpc::Status WatchFilter(grpc::ServerContext* context, const v1::WatchFilterRequest* request,
                           grpc::ServerWriter<v1::WatchFilterResponse>* writer) override {
    return admission_.Run(*context, {Role::kQuery, CallClass::kStream},
                          [&](CallContext& call) { return SendWatch(call, *request, *writer); });
  }

 private:
  // Writes wait for the disk. They count as streams, so that a slow one cannot starve queries.
  grpc::Status RunWrite(grpc::ServerContext& context, std::string_view audit_name, Target target,
                        ChangeKind kind, const v1::ChangeKeysRequest& request,
                        v1::ChangeKeysResponse& response) {
    return admission_.Run(
        context, {Role::kWrite, CallClass::kStream, audit_name},
        [&](CallContext& call) { return Write(call, target, kind, request, response); });
  }

  AdmissionControl& admission_;
};

}  // namespace

std::unique_ptr<grpc::Service> NewQueryService(AdmissionControl& admission) {
  return std::make_unique<QueryService>(admission);
}

}  // namespace plbf
