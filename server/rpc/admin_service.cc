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

absl::StatusOr<Plan> PlanUntilCancelled(const grpc::ServerContext& context,
                                        const v1::PlanFilterRequest& request) {
  PLBF_ASSIGN_OR_RETURN(const PlanOptions options, FromProto(request.options()));
  std::stop_source stop;
  std::future<absl::StatusOr<Plan>> plan = std::async(std::launch::async, [&] {
    return PlanFilter(FromProto(request.histogram()), options, stop.get_token());
  });
  while (plan.wait_for(kPollInterval) != std::future_status::ready) {
    if (context.IsCancelled()) stop.request_stop();
  }
  return plan.get();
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
    if (filter->info().name <= request.page_token()) continue;
    if (page.full()) {
      response.set_next_page_token(response.filters().rbegin()->name());
      break;
    }
    page.Count((*response.add_filters() = ToProto(filter->info())).ByteSizeLong());
  }
  return absl::OkStatus();
}

}  // namespace

grpc::Status AdminService::PlanFilter(grpc::ServerContext* context,
                                      const v1::PlanFilterRequest* request, v1::Plan* response) {
  return Reply(PlanUntilCancelled(*context, *request), *response);
}

grpc::Status AdminService::BuildFilter(grpc::ServerContext* /*context*/,
                                       grpc::ServerReader<v1::BuildFilterRequest>* reader,
                                       v1::Build* response) {
  const auto read = [&](v1::BuildFilterRequest& message) { return reader->Read(&message); };
  return Reply(ReceiveUpload(read, queue_), *response);
}

grpc::Status AdminService::GetBuild(grpc::ServerContext* /*context*/,
                                    const v1::GetBuildRequest* request, v1::Build* response) {
  return Reply(ledger_.Get(request->id()), *response);
}

grpc::Status AdminService::WatchBuild(grpc::ServerContext* context,
                                      const v1::WatchBuildRequest* request,
                                      grpc::ServerWriter<v1::Build>* writer) {
  std::optional<BuildInfo> sent;
  while (!context->IsCancelled()) {
    const absl::StatusOr<BuildInfo> build =
        sent ? ledger_.Await(request->id(), kPollInterval) : ledger_.Get(request->id());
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
  return ToGrpc(ListBuildPage(ledger_, *request, *response));
}

grpc::Status AdminService::CancelBuild(grpc::ServerContext* /*context*/,
                                       const v1::CancelBuildRequest* request, v1::Build* response) {
  return Reply(queue_.Cancel(request->id()), *response);
}

grpc::Status AdminService::GetFilter(grpc::ServerContext* /*context*/,
                                     const v1::GetFilterRequest* request, v1::Filter* response) {
  const absl::StatusOr<Catalog::Handle> filter = catalog_.Find(request->name());
  if (filter.ok()) *response = ToProto((*filter)->info());
  return ToGrpc(filter.status());
}

grpc::Status AdminService::ListFilters(grpc::ServerContext* /*context*/,
                                       const v1::ListFiltersRequest* request,
                                       v1::ListFiltersResponse* response) {
  return ToGrpc(ListFilterPage(catalog_, *request, *response));
}

grpc::Status AdminService::DeleteFilter(grpc::ServerContext* /*context*/,
                                        const v1::DeleteFilterRequest* request,
                                        google::protobuf::Empty* /*response*/) {
  return ToGrpc(queue_.DropFilter(request->name()));
}

}  // namespace plbf
