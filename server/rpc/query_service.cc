#include "server/rpc/query_service.h"

#include <cstring>
#include <string>
#include <vector>

#include "core/status/status.h"
#include "proto/grpc_status.h"
#include "proto/translate.h"
#include "server/rpc/watch_stream.h"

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

absl::Status Answer(const Catalog& catalog, const v1::QueryRequest& request,
                    v1::QueryResponse& response) {
  PLBF_ASSIGN_OR_RETURN(const Catalog::Handle filter, catalog.Find(request.filter()));
  std::vector<std::string_view> keys;
  PLBF_ASSIGN_OR_RETURN(KeyBatch batch, ViewOf(request.batch(), keys));
  batch.model_id = request.model_id();
  std::vector<uint8_t> answers(keys.size());
  PLBF_ASSIGN_OR_RETURN(const Answerer answerer, filter->Query(batch, answers));

  response.set_version(answerer.version);
  *response.mutable_position() = ToProto(answerer.position);
  if (request.batch().has_packed()) {
    response.set_maybe_bitmap(BitmapOf(std::move(answers)));
  } else {
    response.mutable_maybe()->Add(answers.begin(), answers.end());
  }
  return absl::OkStatus();
}

absl::Status Write(const Catalog& catalog, ChangeKind kind, const v1::ChangeKeysRequest& request,
                   v1::ChangeKeysResponse& response) {
  PLBF_ASSIGN_OR_RETURN(const Catalog::Handle filter, catalog.Find(request.filter()));
  std::vector<std::string_view> keys;
  PLBF_ASSIGN_OR_RETURN(KeyBatch batch, ViewOf(request.batch(), keys));
  batch.model_id = request.model_id();
  PLBF_ASSIGN_OR_RETURN(const Position position, filter->Write(kind, batch, request.request_id()));
  *response.mutable_position() = ToProto(position);
  return absl::OkStatus();
}

}  // namespace

grpc::Status QueryService::Query(grpc::ServerContext* /*context*/, const v1::QueryRequest* request,
                                 v1::QueryResponse* response) {
  return ToGrpc(Answer(catalog_, *request, *response));
}

grpc::Status QueryService::QueryStream(
    grpc::ServerContext* /*context*/,
    grpc::ServerReaderWriter<v1::QueryResponse, v1::QueryRequest>* stream) {
  v1::QueryResponse response;
  for (v1::QueryRequest request; stream->Read(&request); response.Clear()) {
    if (const absl::Status answered = Answer(catalog_, request, response); !answered.ok())
      return ToGrpc(answered);
    if (!stream->Write(response)) return grpc::Status::CANCELLED;
  }
  return grpc::Status::OK;
}

grpc::Status QueryService::AddKeys(grpc::ServerContext* /*context*/,
                                   const v1::ChangeKeysRequest* request,
                                   v1::ChangeKeysResponse* response) {
  return ToGrpc(Write(catalog_, ChangeKind::kAdd, *request, *response));
}

grpc::Status QueryService::RemoveKeys(grpc::ServerContext* /*context*/,
                                      const v1::ChangeKeysRequest* request,
                                      v1::ChangeKeysResponse* response) {
  return ToGrpc(Write(catalog_, ChangeKind::kRemove, *request, *response));
}

grpc::Status QueryService::WatchFilter(grpc::ServerContext* /*context*/,
                                       const v1::WatchFilterRequest* request,
                                       grpc::ServerWriter<v1::WatchFilterResponse>* writer) {
  const auto write = [&](const v1::WatchFilterResponse& message) { return writer->Write(message); };
  return ToGrpc(SendWatch(catalog_, *request, write));
}

}  // namespace plbf
