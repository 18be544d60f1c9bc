#include "server/rpc/admin_service.h"

#include <chrono>
#include <cstdint>
#include <future>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/changes/analysis.h"
#include "core/parallel/low_priority.h"
#include "core/plan/planner.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"
#include "proto/translate.h"
#include "server/access/tokens.h"
#include "server/catalog/catalog.h"
#include "server/rpc/backend.h"
#include "server/rpc/file_streams.h"
#include "server/rpc/listings.h"
#include "server/rpc/upload_stream.h"

namespace plbf {
namespace {

// The synchronous API cannot be told of a cancellation, so long calls ask this often.
constexpr std::chrono::milliseconds kPollInterval(100);

constexpr CallRule Changing(std::string_view what) { return {Role::kAdmin, Lane::kStream, what}; }

template <typename Result, typename Response>
absl::Status Reply(const absl::StatusOr<Result>& result, Response& response) {
  if (result.ok()) response = ToProto(*result);
  return result.status();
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

absl::StatusOr<BuildInfo> FindBuild(Pass& pass, const std::string& id) {
  const Backend& backend = pass.ToAll();
  PLBF_ASSIGN_OR_RETURN(BuildInfo build, backend.Fresh([&] { return backend.ledger.Get(id); }));
  PLBF_RETURN_IF_ERROR(pass.To(build.filter).status());
  return build;
}

absl::StatusOr<Catalog::Handle> FindFilter(Pass& pass, const std::string& name) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, pass.To(name));
  return backend->Fresh([&] { return backend->catalog.Find(name); });
}

absl::StatusOr<Analysis> AnalyzeServing(const Catalog& catalog, const std::string& name,
                                        const std::stop_token& stop) {
  for (;;) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    PLBF_ASSIGN_OR_RETURN(const Catalog::Handle filter, catalog.Find(name));
    const uint64_t snapshot = filter->record()->serving().snapshot.id;
    FilterInfo info = filter->Describe();
    if (!info.damage.empty()) return absl::DataLossError(info.damage);
    PLBF_ASSIGN_OR_RETURN(const FilterView view, catalog.View(name));
    if (view.record().serving().snapshot.id != snapshot) continue;  // It was switched meanwhile.
    PLBF_ASSIGN_OR_RETURN(Analysis analysis, AtLowPriority([&] {
                            return Analyze(view.BlobsOf(view.record().serving()), stop);
                          }));
    analysis.filter = std::move(info);
    return analysis;
  }
}

}  // namespace

grpc::Status AdminService::PlanFilter(grpc::ServerContext* context,
                                      const v1::PlanFilterRequest* request, v1::Plan* response) {
  return gate_.Run(*context, {Role::kAdmin, Lane::kPlan}, [&](Pass& pass) {
    PLBF_ASSIGN_OR_RETURN(const PlanOptions options, FromProto(request->options()));
    PLBF_RETURN_IF_ERROR(pass.limits().Check(options, request->histogram().keys_size()));
    const auto plan = [&](const std::stop_token& stop) {
      return AtLowPriority(
          [&] { return plbf::PlanFilter(FromProto(request->histogram()), options, stop); });
    };
    return Reply(UntilCancelled(*context, plan), *response);
  });
}

grpc::Status AdminService::BuildFilter(grpc::ServerContext* context,
                                       grpc::ServerReader<v1::BuildFilterRequest>* reader,
                                       v1::Build* response) {
  return gate_.Run(*context, Changing("upload"), [&](Pass& pass) {
    PLBF_ASSIGN_OR_RETURN(const BuildInfo build, ReceiveUpload(pass, *reader));
    pass.Note("build " + build.id);
    *response = ToProto(build);
    return absl::OkStatus();
  });
}

grpc::Status AdminService::GetBuild(grpc::ServerContext* context,
                                    const v1::GetBuildRequest* request, v1::Build* response) {
  return gate_.Run(*context, {Role::kAdmin},
                   [&](Pass& pass) { return Reply(FindBuild(pass, request->id()), *response); });
}

grpc::Status AdminService::WatchBuild(grpc::ServerContext* context,
                                      const v1::WatchBuildRequest* request,
                                      grpc::ServerWriter<v1::Build>* writer) {
  return gate_.Run(*context, {Role::kAdmin, Lane::kStream}, [&](Pass& pass) {
    PLBF_ASSIGN_OR_RETURN(BuildInfo build, FindBuild(pass, request->id()));
    for (bool changed = true; !context->IsCancelled();) {
      if (changed && !pass.Write(*writer, ToProto(build))) break;
      if (build.done()) return absl::OkStatus();
      // It would never hear of the end. This is longer than an election takes.
      PLBF_RETURN_IF_ERROR(pass.ToAll().log.CheckInTouch(std::chrono::seconds(20)));
      const BuildInfo sent = build;
      PLBF_ASSIGN_OR_RETURN(build, pass.ToAll().ledger.Await(sent.id, kPollInterval));
      changed =
          build.state != sent.state || build.phase != sent.phase || build.progress != sent.progress;
    }
    return absl::CancelledError("the caller has gone");
  });
}

grpc::Status AdminService::ListBuilds(grpc::ServerContext* context,
                                      const v1::ListBuildsRequest* request,
                                      v1::ListBuildsResponse* response) {
  return gate_.Run(*context, {Role::kAdmin},
                   [&](Pass& pass) { return ListBuildPage(pass, *request, *response); });
}

grpc::Status AdminService::CancelBuild(grpc::ServerContext* context,
                                       const v1::CancelBuildRequest* request, v1::Build* response) {
  return gate_.Run(*context, Changing("cancel"), [&](Pass& pass) {
    PLBF_ASSIGN_OR_RETURN(const BuildInfo build, FindBuild(pass, request->id()));
    pass.Note("build " + build.id);
    return Reply(pass.ToAll().queue.Cancel(build.id), *response);
  });
}

grpc::Status AdminService::GetFilter(grpc::ServerContext* context,
                                     const v1::GetFilterRequest* request, v1::Filter* response) {
  return gate_.Run(*context, {Role::kQuery}, [&](Pass& pass) {
    PLBF_ASSIGN_OR_RETURN(const Catalog::Handle filter, FindFilter(pass, request->name()));
    *response = ToProto(filter->Describe());
    return absl::OkStatus();
  });
}

grpc::Status AdminService::AnalyzeFilter(grpc::ServerContext* context,
                                         const v1::AnalyzeFilterRequest* request,
                                         v1::Analysis* response) {
  return gate_.Run(*context, {Role::kAdmin, Lane::kPlan}, [&](Pass& pass) {
    PLBF_ASSIGN_OR_RETURN(const Backend* backend, pass.To(request->name()));
    const auto analyze = [&](const std::stop_token& stop) {
      return backend->Fresh(
          [&] { return AnalyzeServing(backend->catalog, request->name(), stop); });
    };
    return Reply(UntilCancelled(*context, analyze), *response);
  });
}

grpc::Status AdminService::ListFilters(grpc::ServerContext* context,
                                       const v1::ListFiltersRequest* request,
                                       v1::ListFiltersResponse* response) {
  return gate_.Run(*context, {Role::kQuery},
                   [&](Pass& pass) { return ListFilterPage(pass, *request, *response); });
}

grpc::Status AdminService::DeleteFilter(grpc::ServerContext* context,
                                        const v1::DeleteFilterRequest* request,
                                        google::protobuf::Empty* /*response*/) {
  return gate_.Run(*context, Changing("drop"), [&](Pass& pass) {
    PLBF_ASSIGN_OR_RETURN(const Backend* backend, pass.To(request->name()));
    return backend->queue.DropFilter(request->name());
  });
}

grpc::Status AdminService::ListVersions(grpc::ServerContext* context,
                                        const v1::ListVersionsRequest* request,
                                        v1::ListVersionsResponse* response) {
  return gate_.Run(*context, {Role::kQuery}, [&](Pass& pass) {
    PLBF_ASSIGN_OR_RETURN(const Catalog::Handle filter, FindFilter(pass, request->filter()));
    for (const VersionInfo& version : filter->DescribeVersions()) {
      *response->add_versions() = ToProto(version);
    }
    return absl::OkStatus();
  });
}

grpc::Status AdminService::ActivateVersion(grpc::ServerContext* context,
                                           const v1::ActivateVersionRequest* request,
                                           v1::Filter* response) {
  return gate_.Run(*context, Changing("rollback"), [&](Pass& pass) {
    PLBF_ASSIGN_OR_RETURN(const Backend* backend, pass.To(request->filter()));
    PLBF_RETURN_IF_ERROR(
        Reply(backend->catalog.Activate(request->filter(), request->version()), *response));
    pass.Note(fmt::format("version {}", response->version()));
    return absl::OkStatus();
  });
}

grpc::Status AdminService::CompactFilter(grpc::ServerContext* context,
                                         const v1::CompactFilterRequest* request,
                                         v1::Filter* response) {
  return gate_.Run(*context, Changing("compact"), [&](Pass& pass) {
    PLBF_ASSIGN_OR_RETURN(const Backend* backend, pass.To(request->name()));
    const auto compact = [&](const std::stop_token& stop) {
      return backend->compactor.CompactNow(request->name(), stop);
    };
    return Reply(UntilCancelled(*context, compact), *response);
  });
}

grpc::Status AdminService::ExportFilter(grpc::ServerContext* context,
                                        const v1::ExportFilterRequest* request,
                                        grpc::ServerWriter<v1::ExportFilterResponse>* writer) {
  return gate_.Run(*context, {Role::kAdmin, Lane::kStream, "export"},
                   [&](Pass& pass) { return SendExport(pass, *request, *writer); });
}

grpc::Status AdminService::ImportFilter(grpc::ServerContext* context,
                                        grpc::ServerReader<v1::ImportFilterRequest>* reader,
                                        v1::Filter* response) {
  return gate_.Run(*context, Changing("import"), [&](Pass& pass) {
    PLBF_RETURN_IF_ERROR(Reply(ReceiveImport(pass, *reader), *response));
    pass.Note(fmt::format("version {}", response->version()));
    return absl::OkStatus();
  });
}

}  // namespace plbf
