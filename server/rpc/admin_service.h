#ifndef PLBF_SERVER_RPC_ADMIN_SERVICE_H_
#define PLBF_SERVER_RPC_ADMIN_SERVICE_H_

#include "plbf/v1/admin_service.grpc.pb.h"
#include "server/rpc/admission_control.h"

namespace plbf {

class AdminService final : public v1::AdminService::Service {
 public:
  explicit AdminService(AdmissionControl& admission) : admission_(admission) {}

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
  grpc::Status AnalyzeFilter(grpc::ServerContext* context, const v1::AnalyzeFilterRequest* request,
                             v1::Analysis* response) override;
  grpc::Status ListFilters(grpc::ServerContext* context, const v1::ListFiltersRequest* request,
                           v1::ListFiltersResponse* response) override;
  grpc::Status DeleteFilter(grpc::ServerContext* context, const v1::DeleteFilterRequest* request,
                            google::protobuf::Empty* response) override;
  grpc::Status ListVersions(grpc::ServerContext* context, const v1::ListVersionsRequest* request,
                            v1::ListVersionsResponse* response) override;
  grpc::Status ActivateVersion(grpc::ServerContext* context,
                               const v1::ActivateVersionRequest* request,
                               v1::Filter* response) override;
  grpc::Status CompactFilter(grpc::ServerContext* context, const v1::CompactFilterRequest* request,
                             v1::Filter* response) override;
  grpc::Status ExportFilter(grpc::ServerContext* context, const v1::ExportFilterRequest* request,
                            grpc::ServerWriter<v1::ExportFilterResponse>* writer) override;
  grpc::Status ImportFilter(grpc::ServerContext* context,
                            grpc::ServerReader<v1::ImportFilterRequest>* reader,
                            v1::Filter* response) override;

 private:
  AdmissionControl& admission_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_ADMIN_SERVICE_H_
