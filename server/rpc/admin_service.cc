#include "server/rpc/admin_service.h"

#include <chrono>
#include <future>
#include <limits>
#include <optional>

#include <absl/strings/numbers.h>

#include "core/plan/planner.h"
#include "core/status/status.h"
#include "proto/grpc_status.h"
#include "proto/translate.h"
#include "server/rpc/file_streams.h"
#include "server/rpc/page.h"
#include "server/rpc/upload_stream.h"

namespace plbf {
namespace {

// The synchronous API cannot be told of a cancellation, so long calls ask this often.
constexpr std::chrono::milliseconds kPollInterval(100);

template <typename Result, typename Response>
grpc::Status Reply(const absl::StatusOr<Result>& result, Response& response) {
  if (result.ok()) response = ToProto(*result);
  return ToGrpc(result.status());
}

// Runs `work(stop_token)`, and asks it to stop if the caller goes.
template <typename Work>
auto UntilCancelled(const grpc::ServerContext& context, const Work& work) {
  std::stop_source stop;
  auto result = std::async(std::launch::async, work, stop.get_token());
  while (result.wait_for(kPollInterval) != std::future_status::ready) {
    if (context.IsCancelled()) stop.request_stop();
  }
  return result.get();
}

// The token is the last sequence number listed.
absl::Status ListBuildPage(const BuildLedger& ledger, const v1::ListBuildsRequest& request,
                           v1::ListBuildsResponse& response) {
  PLBF_ASSIGN_OR_RETURN(Page page, Page::OfSize(request.page_size()));
  uint64_t last = std::numeric_limits<uint64_t>::max();
  if (!request.page_token().empty() && !absl::SimpleAtoi(request.page_token(), &last)) {
    return InvalidArgument("page_token is not from this call; pass next_page_token unchanged");
  }
  for (const StoredBuild& build : ledger.List()) {
    if (build.sequence >= last) continue;
    if (!request.filter().empty() && build.info.filter != request.filter()) continue;
    if (page.full()) {
      response.set_next_page_token(std::to_string(last));
      break;
    }
    page.Count((*response.add_builds() = ToProto(build.info)).ByteSizeLong());
    last = build.sequence;
  }
  return absl::OkStatus();
}

// The token is the last name listed.
absl::Status ListFilterPage(const Catalog& catalog, const v1::ListFiltersRequest& request,
                            v1::ListFiltersResponse& response) {
  PLBF_ASSIGN_OR_RETURN(Page page, Page::OfSize(request.page_size()));
  for (const Catalog::Handle& filter : catalog.List()) {
    const FilterInfo info = filter->Describe();
    if (info.name <= request.page_token()) continue;
    if (page.full()) {
      response.set_next_page_token(response.filters().rbegin()->name());
      break;
    }
    page.Count((*response.add_filters() = ToProto(info)).ByteSizeLong());
  }
  return absl::OkStatus();
}

}  // namespace

grpc::Status AdminService::PlanFilter(grpc::ServerContext* context,
                                      const v1::PlanFilterRequest* request, v1::Plan* response) {
  const auto plan = [&](const std::stop_token& stop) -> absl::StatusOr<Plan> {
    PLBF_ASSIGN_OR_RETURN(const PlanOptions options, FromProto(request->options()));
    return plbf::PlanFilter(FromProto(request->histogram()), options, stop);
  };
  return Reply(UntilCancelled(*context, plan), *response);
}

grpc::Status AdminService::BuildFilter(grpc::ServerContext* /*context*/,
                                       grpc::ServerReader<v1::BuildFilterRequest>* reader,
                                       v1::Build* response) {
  const auto read = [&](v1::BuildFilterRequest& message) { return reader->Read(&message); };
  return Reply(ReceiveUpload(
                   read, [&] { reader->SendInitialMetadata(); }, backend_.queue),
               *response);
}

grpc::Status AdminService::GetBuild(grpc::ServerContext* /*context*/,
                                    const v1::GetBuildRequest* request, v1::Build* response) {
  return Reply(backend_.ledger.Get(request->id()), *response);
}

grpc::Status AdminService::WatchBuild(grpc::ServerContext* context,
                                      const v1::WatchBuildRequest* request,
                                      grpc::ServerWriter<v1::Build>* writer) {
  std::optional<BuildInfo> sent;
  while (!context->IsCancelled()) {
    const absl::StatusOr<BuildInfo> build =
        sent ? backend_.ledger.Await(request->id(), kPollInterval)
             : backend_.ledger.Get(request->id());
    if (!build.ok()) return ToGrpc(build.status());
    const bool changed = !sent || build->state != sent->state || build->phase != sent->phase ||
                         build->progress != sent->progress;
    if (changed && !writer->Write(ToProto(*build))) break;
    if (build->done()) return grpc::Status::OK;
    sent = *build;
  }
  return grpc::Status::CANCELLED;
}

grpc::Status AdminService::ListBuilds(grpc::ServerContext* /*context*/,
                                      const v1::ListBuildsRequest* request,
                                      v1::ListBuildsResponse* response) {
  return ToGrpc(ListBuildPage(backend_.ledger, *request, *response));
}

grpc::Status AdminService::CancelBuild(grpc::ServerContext* /*context*/,
                                       const v1::CancelBuildRequest* request, v1::Build* response) {
  return Reply(backend_.queue.Cancel(request->id()), *response);
}

grpc::Status AdminService::GetFilter(grpc::ServerContext* /*context*/,
                                     const v1::GetFilterRequest* request, v1::Filter* response) {
  const absl::StatusOr<Catalog::Handle> filter = backend_.catalog.Find(request->name());
  if (filter.ok()) *response = ToProto((*filter)->Describe());
  return ToGrpc(filter.status());
}

grpc::Status AdminService::ListFilters(grpc::ServerContext* /*context*/,
                                       const v1::ListFiltersRequest* request,
                                       v1::ListFiltersResponse* response) {
  return ToGrpc(ListFilterPage(backend_.catalog, *request, *response));
}

grpc::Status AdminService::DeleteFilter(grpc::ServerContext* /*context*/,
                                        const v1::DeleteFilterRequest* request,
                                        google::protobuf::Empty* /*response*/) {
  return ToGrpc(backend_.queue.DropFilter(request->name()));
}

grpc::Status AdminService::ListVersions(grpc::ServerContext* /*context*/,
                                        const v1::ListVersionsRequest* request,
                                        v1::ListVersionsResponse* response) {
  const absl::StatusOr<Catalog::Handle> filter = backend_.catalog.Find(request->filter());
  if (!filter.ok()) return ToGrpc(filter.status());
  for (const VersionInfo& version : (*filter)->DescribeVersions()) {
    *response->add_versions() = ToProto(version);
  }
  return grpc::Status::OK;
}

grpc::Status AdminService::ActivateVersion(grpc::ServerContext* /*context*/,
                                           const v1::ActivateVersionRequest* request,
                                           v1::Filter* response) {
  return Reply(backend_.catalog.Activate(request->filter(), request->version()), *response);
}

grpc::Status AdminService::CompactFilter(grpc::ServerContext* context,
                                         const v1::CompactFilterRequest* request,
                                         v1::Filter* response) {
  const auto compact = [&](const std::stop_token& stop) {
    return backend_.compactor.CompactNow(request->name(), stop);
  };
  return Reply(UntilCancelled(*context, compact), *response);
}

grpc::Status AdminService::ExportFilter(grpc::ServerContext* /*context*/,
                                        const v1::ExportFilterRequest* request,
                                        grpc::ServerWriter<v1::ExportFilterResponse>* writer) {
  const auto write = [&](const v1::ExportFilterResponse& message) {
    return writer->Write(message);
  };
  return ToGrpc(SendExport(backend_.catalog, *request, write));
}

grpc::Status AdminService::ImportFilter(grpc::ServerContext* /*context*/,
                                        grpc::ServerReader<v1::ImportFilterRequest>* reader,
                                        v1::Filter* response) {
  const auto read = [&](v1::ImportFilterRequest& message) { return reader->Read(&message); };
  const auto on_begun = [&] { reader->SendInitialMetadata(); };
  return Reply(ReceiveImport(read, on_begun, backend_.catalog, backend_.new_scratch), *response);
}

}  // namespace plbf
