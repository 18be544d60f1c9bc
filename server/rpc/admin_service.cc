#include <chrono>
#include <cstdint>
#include <future>
#include <memory>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/changes/analysis.h"
#include "core/parallel/priority.h"
#include "core/plan/planner.h"
#include "core/status/status.h"
#include "plbf/analysis.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"
#include "plbf/v1/admin_service.grpc.pb.h"
#include "proto/translate.h"
#include "server/access/tokens.h"
#include "server/rpc/admission_control.h"
#include "server/rpc/admitted_service.h"
#include "server/rpc/backend.h"
#include "server/rpc/handlers.h"
#include "server/state/filter_table.h"
#include "server/store/filter_view.h"

namespace plbf {
namespace {

// The synchronous API does not signal a cancellation, so long calls poll for it.
constexpr std::chrono::milliseconds kPollInterval(100);

constexpr CallRule AdminWrite(std::string_view what) {
  return {Role::kAdmin, CallClass::kWrite, what};
}

template <typename Result, typename Response>
absl::Status Reply(const absl::StatusOr<Result>& result, Response& response) {
  if (result.ok()) response = ToProto(*result);
  return result.status();
}

// Runs `work(stop_token)`, and asks it to stop if the call is cancelled.
template <typename Work>
auto UntilCancelled(const CallContext& call, const Work& work) {
  std::stop_source stop;
  auto result = std::async(std::launch::async, work, stop.get_token());
  while (result.wait_for(kPollInterval) != std::future_status::ready) {
    if (call.context().IsCancelled()) stop.request_stop();
  }
  return result.get();
}

absl::StatusOr<BuildInfo> FindBuild(CallContext& call, const std::string& id) {
  const Backend& backend = call.backend();
  PLBF_ASSIGN_OR_RETURN(BuildInfo build,
                        backend.ReadFresh([&] { return backend.replica.builds().Get(id); }));
  PLBF_RETURN_IF_ERROR(call.Authorize(build.filter).status());
  return build;
}

absl::StatusOr<FilterHandle> FindFilter(CallContext& call, const std::string& name) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(name));
  return backend->ReadFresh([&] { return backend->replica.filters().Get(name); });
}

absl::StatusOr<Analysis> AnalyzeServing(const Backend& backend, const std::string& name,
                                        const std::stop_token& stop) {
  for (;;) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, backend.replica.filters().Get(name));
    const uint64_t snapshot = ServingVersion(*filter->metadata()).snapshot().id();
    PLBF_RETURN_IF_ERROR(filter->AwaitVersionAt(filter->state().sequence));
    PLBF_ASSIGN_OR_RETURN(FilterInfo info, Backend::Describe(*filter));
    if (!info.damage.empty()) return absl::DataLossError(info.damage);
    PLBF_ASSIGN_OR_RETURN(const FilterView view, backend.View(name));
    if (ServingVersion(view.metadata()).snapshot().id() != snapshot)
      continue;  // It was replaced meanwhile.
    PLBF_ASSIGN_OR_RETURN(Analysis analysis, AtPriority(build_priority, [&] {
                            return Analyze(view.BlobsOf(ServingVersion(view.metadata())), stop);
                          }));
    analysis.filter = std::move(info);
    return analysis;
  }
}

absl::Status MakePlan(CallContext& call, const v1::PlanFilterRequest& request, v1::Plan& response) {
  PLBF_ASSIGN_OR_RETURN(const PlanOptions options, FromProto(request.options()));
  PLBF_RETURN_IF_ERROR(call.limits().Check(options, request.histogram().keys_size()));
  const auto plan = [&](const std::stop_token& stop) {
    return AtPriority(build_priority,
                      [&] { return PlanFilter(FromProto(request.histogram()), options, stop); });
  };
  return Reply(UntilCancelled(call, plan), response);
}

absl::Status GetBuild(CallContext& call, const v1::GetBuildRequest& request, v1::Build& response) {
  return Reply(FindBuild(call, request.id()), response);
}

absl::Status WatchBuild(CallContext& call, const v1::WatchBuildRequest& request,
                        grpc::ServerWriter<v1::Build>& writer) {
  const Replica& replica = call.backend().replica;
  PLBF_ASSIGN_OR_RETURN(BuildInfo build, FindBuild(call, request.id()));
  for (bool changed = true; !call.context().IsCancelled();) {
    if (changed && !call.Write(writer, ToProto(build))) break;
    if (build.done()) return absl::OkStatus();
    // A disconnected replica would never see the build end. An election takes less time than this.
    PLBF_RETURN_IF_ERROR(replica.freshness().CheckConnected(std::chrono::seconds(20)));
    const BuildInfo sent = build;
    PLBF_ASSIGN_OR_RETURN(build, replica.builds().Await(sent.id, kPollInterval));
    changed =
        build.state != sent.state || build.phase != sent.phase || build.progress != sent.progress;
  }
  return absl::CancelledError("the caller has disconnected");
}

absl::Status CancelBuild(CallContext& call, const v1::CancelBuildRequest& request,
                         v1::Build& response) {
  PLBF_ASSIGN_OR_RETURN(const BuildInfo build, FindBuild(call, request.id()));
  call.SetAuditDetail("build " + build.id);
  return Reply(call.backend().queue.Cancel(build.id), response);
}

absl::Status GetFilter(CallContext& call, const v1::GetFilterRequest& request,
                       v1::Filter& response) {
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, FindFilter(call, request.name()));
  return Reply(Backend::Describe(*filter), response);
}

absl::Status AnalyzeFilter(CallContext& call, const v1::AnalyzeFilterRequest& request,
                           v1::Analysis& response) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.name()));
  const auto analyze = [&](const std::stop_token& stop) {
    return backend->ReadFresh([&] { return AnalyzeServing(*backend, request.name(), stop); });
  };
  return Reply(UntilCancelled(call, analyze), response);
}

absl::Status DeleteFilter(CallContext& call, const v1::DeleteFilterRequest& request,
                          google::protobuf::Empty& /*response*/) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.name()));
  absl::Status dropped = backend->replica.versions().Drop(request.name());
  backend->monitor.DeleteUnwantedTraffic();
  return dropped;
}

absl::Status ListVersions(CallContext& call, const v1::ListVersionsRequest& request,
                          v1::ListVersionsResponse& response) {
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, FindFilter(call, request.filter()));
  for (const VersionInfo& version : filter->DescribeVersions())
    *response.add_versions() = ToProto(version);
  return absl::OkStatus();
}

absl::Status ActivateVersion(CallContext& call, const v1::ActivateVersionRequest& request,
                             v1::Filter& response) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.filter()));
  const auto activate = [&](const std::stop_token& stop) {
    const auto make_cautious = [&](const VersionMetadata& version) {
      return backend->replanner.MakeCautious(request.filter(), version, stop);
    };
    return backend->replica.versions().Activate(request.filter(), request.version(), make_cautious,
                                                stop);
  };
  PLBF_RETURN_IF_ERROR(Reply(UntilCancelled(call, activate), response));
  call.SetAuditDetail(fmt::format("version {}", response.version()));
  return absl::OkStatus();
}

absl::Status CompactFilter(CallContext& call, const v1::CompactFilterRequest& request,
                           v1::Filter& response) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.name()));
  const auto compact = [&](const std::stop_token& stop) {
    return backend->compactor.CompactNow(request.name(), stop);
  };
  return Reply(UntilCancelled(call, compact), response);
}

}  // namespace

std::unique_ptr<grpc::Service> NewAdminService(AdmissionControl& admission) {
  auto service =
      std::make_unique<AdmittedService>(v1::AdminService::service_full_name(), admission);
  service->Add("PlanFilter", {Role::kAdmin, CallClass::kPlan}, MakePlan);
  // The role write is for a build with if_absent, and for following it.
  service->Add("BuildFilter", {Role::kWrite, CallClass::kWrite, "upload"}, ReceiveUpload);
  service->Add("GetBuild", {Role::kWrite}, GetBuild);
  service->Add("WatchBuild", {Role::kWrite, CallClass::kFollowBuild}, WatchBuild);
  service->Add("ListBuilds", {Role::kAdmin}, ListBuildPage);
  service->Add("CancelBuild", AdminWrite("cancel"), CancelBuild);
  service->Add("GetFilter", {Role::kQuery}, GetFilter);
  service->Add("AnalyzeFilter", {Role::kAdmin, CallClass::kPlan}, AnalyzeFilter);
  service->Add("ListFilters", {Role::kQuery}, ListFilterPage);
  service->Add("DeleteFilter", AdminWrite("drop"), DeleteFilter);
  service->Add("ListVersions", {Role::kQuery}, ListVersions);
  service->Add("ActivateVersion", AdminWrite("rollback"), ActivateVersion);
  service->Add("CompactFilter", AdminWrite("compact"), CompactFilter);
  service->Add("ExportFilter", {Role::kAdmin, CallClass::kStream, "export"}, SendExport);
  service->Add("ImportFilter", AdminWrite("import"), ReceiveImport);
  return service;
}

}  // namespace plbf
