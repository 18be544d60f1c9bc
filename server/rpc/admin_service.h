#ifndef PLBF_SERVER_RPC_ADMIN_SERVICE_H_
#define PLBF_SERVER_RPC_ADMIN_SERVICE_H_

#include "plbf/v1/admin_service.grpc.pb.h"
#include "server/builds/build_ledger.h"
#include "server/builds/build_queue.h"
#include "server/catalog/catalog.h"

namespace plbf {

class AdminService final : public v1::AdminService::Service {
 public:
  AdminService(const Catalog& catalog, const BuildLedger& ledger, BuildQueue& queue)
      : catalog_(catalog), ledger_(ledger), queue_(queue) {}

  grpc::Status PlanFilter(grpc::ServerContext* context, const v1::PlanFilterRequest* request,
                          v1::Plan* response) override;
  grpc::Status BuildFilter(grpc::ServerContext* context,
                           grpc::ServerReader<v1::BuildFilterRequest>* reader,
                           v1::Build* response) override;
  grpc::Status GetBuild(grpc::ServerContext* context, const v1::GetBuildRequest* request,
                        v1::Build* response) override;
  grpc::Status WatchBuild(grpc::ServerContext* context, const v1::WatchBuildRequest* request,
                          grpc::ServerWriter<v1::Build>* writer) override;
  grpc::Status ListBuilds(grpc::ServerContext* context, const v1::ListBuildsRequest* request,
                          v1::ListBuildsResponse* response) override;
  grpc::Status CancelBuild(grpc::ServerContext* context, const v1::CancelBuildRequest* request,
                           v1::Build* response) override;
  grpc::Status GetFilter(grpc::ServerContext* context, const v1::GetFilterRequest* request,
                         v1::Filter* response) override;
  grpc::Status ListFilters(grpc::ServerContext* context, const v1::ListFiltersRequest* request,
                           v1::ListFiltersResponse* response) override;
  grpc::Status DeleteFilter(grpc::ServerContext* context, const v1::DeleteFilterRequest* request,
                            google::protobuf::Empty* response) override;

 private:
  const Catalog& catalog_;
  const BuildLedger& ledger_;
  BuildQueue& queue_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_ADMIN_SERVICE_H_
