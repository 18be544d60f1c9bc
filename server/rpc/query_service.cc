#include "server/rpc/query_service.h"

#include <string>
#include <vector>

#include "core/status/status.h"
#include "proto/grpc_status.h"
#include "proto/translate.h"

namespace plbf {
namespace {

absl::Status Answer(const Catalog& catalog, const v1::QueryRequest& request,
                    v1::QueryResponse& response) {
  PLBF_ASSIGN_OR_RETURN(const Catalog::Handle filter, catalog.Find(request.filter()));
  std::vector<std::string_view> keys;
  PLBF_ASSIGN_OR_RETURN(const KeyBatch batch, ViewOf(request.batch(), keys));
  std::vector<uint8_t> answers(keys.size());
  PLBF_RETURN_IF_ERROR(filter->Query(batch, answers));

  response.set_version(filter->info().version);
  if (request.batch().has_packed()) {
    std::string& bitmap = *response.mutable_maybe_bitmap();
    bitmap.resize((answers.size() + 7) / 8);
    for (size_t i = 0; i < answers.size(); ++i) {
      bitmap[i / 8] = static_cast<char>(bitmap[i / 8] | answers[i] << (i % 8));
    }
  } else {
    response.mutable_maybe()->Add(answers.begin(), answers.end());
  }
  return absl::OkStatus();
}

}  // namespace

grpc::Status QueryService::Query(grpc::ServerContext* /*context*/, const v1::QueryRequest* request,
                                 v1::QueryResponse* response) {
  return ToGrpc(Answer(catalog_, *request, *response));
}

}  // namespace plbf
