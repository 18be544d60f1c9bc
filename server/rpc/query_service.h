#ifndef PLBF_SERVER_RPC_QUERY_SERVICE_H_
#define PLBF_SERVER_RPC_QUERY_SERVICE_H_

#include "plbf/v1/query_service.grpc.pb.h"
#include "server/rpc/admission_control.h"

namespace plbf {

class QueryService final : public v1::QueryService::Service {
 public:
  explicit QueryService(AdmissionControl& admission) : admission_(admission) {}

  grpc::Status Query(grpc::ServerContext* context, const v1::QueryRequest* request,
                     v1::QueryResponse* response) override;
  grpc::Status QueryStream(
      grpc::ServerContext* context,
      grpc::ServerReaderWriter<v1::QueryResponse, v1::QueryRequest>* stream) override;
  grpc::Status AddKeys(grpc::ServerContext* context, const v1::ChangeKeysRequest* request,
                       v1::ChangeKeysResponse* response) override;
  grpc::Status RemoveKeys(grpc::ServerContext* context, const v1::ChangeKeysRequest* request,
                          v1::ChangeKeysResponse* response) override;
  grpc::Status WatchFilter(grpc::ServerContext* context, const v1::WatchFilterRequest* request,
                           grpc::ServerWriter<v1::WatchFilterResponse>* writer) override;

 private:
  AdmissionControl& admission_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_QUERY_SERVICE_H_
