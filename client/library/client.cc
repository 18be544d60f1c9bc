#include "plbf/client.h"

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "client/library/connection.h"
#include "client/library/server_pool.h"
#include "client/library/servers.h"
#include "core/status/status.h"
#include "plbf/analysis.h"
#include "proto/translate.h"

namespace plbf {
namespace {

using internal::Connection;
using internal::SanitizeName;
using internal::Servers;
using Admin = Connection::Admin;

template <typename Request>
Request WithId(std::string_view id) {
  Request request;
  request.set_id(SanitizeName(id));
  return request;
}

template <typename Request>
Request WithName(std::string_view name) {
  Request request;
  request.set_name(SanitizeName(name));
  return request;
}

template <typename Message>
auto Translated(const absl::StatusOr<Message>& message)
    -> absl::StatusOr<decltype(FromProto(*message))> {
  PLBF_RETURN_IF_ERROR(message.status());
  return FromProto(*message);
}

template <typename Entry, typename Request, typename Method, typename EntriesOf>
absl::StatusOr<std::vector<Entry>> ListAll(const Servers& servers, Method method,
                                           const Request& request, const EntriesOf& entries_of) {
  std::vector<Entry> all;
  PLBF_RETURN_IF_ERROR(servers.pool().ReadPages(method, request, [&](const auto& page) {
    for (const auto& entry : entries_of(page)) all.push_back(FromProto(entry));
  }));
  return all;
}

absl::Status FollowBuild(const Connection& connection, std::string_view id, BuildInfo& build,
                         const std::function<void(const BuildInfo&)>& on_change) {
  grpc::ClientContext context;
  const auto reader = connection.admin().WatchBuild(connection.WithMetadata(context),
                                                    WithId<v1::WatchBuildRequest>(id));
  for (v1::Build message; reader->Read(&message);) {
    build = FromProto(message);
    if (on_change) on_change(build);
  }
  return connection.HandleStatus(context, reader->Finish());
}

}  // namespace

absl::StatusOr<Client> Client::Create(const ClientOptions& options) {
  if (options.timeout.count() <= 0 || options.timeout > std::chrono::hours(24)) {
    return InvalidArgument("timeout is {} ms; it must be positive, and at most a day",
                           options.timeout.count());
  }
  PLBF_ASSIGN_OR_RETURN(auto connections, internal::OpenConnections(options));
  return Client(std::make_shared<Servers>(std::move(connections), options.timeout));
}

Client::Client(std::shared_ptr<const Servers> servers) : servers_(std::move(servers)) {}

absl::Status Client::CheckHealth() const { return servers_->pool().CheckHealth(); }

absl::StatusOr<Plan> Client::PlanFilter(const Histogram& histogram,
                                        const PlanOptions& options) const {
  v1::PlanFilterRequest request;
  *request.mutable_histogram() = ToProto(histogram);
  PLBF_ASSIGN_OR_RETURN(*request.mutable_options(), ToProto(options));
  return Translated(servers_->pool().CallWithoutDeadline(&Admin::PlanFilter, request));
}

BuildUpload Client::StartBuild(std::string_view filter, const BuildOptions& options) const {
  return {servers_, filter, options};
}

absl::StatusOr<BuildInfo> Client::WaitForBuild(
    std::string_view id, const std::function<void(const BuildInfo&)>& on_change) const {
  BuildInfo build;
  for (size_t failures = 1;; ++failures) {
    const absl::Status followed = FollowBuild(servers_->pool().Pick(), id, build, on_change);
    if (followed.ok()) break;
    if (!servers_->pool().ShouldFailOver(followed, failures)) return followed;
  }
  if (build.result) {
    servers_->write_positions().RememberBuild(build.filter, build.id, build.result->position);
    return build;
  }
  if (build.error.ok()) return absl::InternalError("the server did not say how the build ended");
  return WithContext(
      fmt::format("build {} {}", id,
                  build.state == BuildState::kCancelled ? "was cancelled" : "failed"),
      build.error);
}

absl::StatusOr<BuildInfo> Client::GetBuild(std::string_view id) const {
  return Translated(servers_->pool().Read(&Admin::GetBuild, WithId<v1::GetBuildRequest>(id)));
}

absl::StatusOr<std::vector<BuildInfo>> Client::ListBuilds(std::string_view filter) const {
  v1::ListBuildsRequest request;
  request.set_filter(SanitizeName(filter));
  return ListAll<BuildInfo>(*servers_, &Admin::ListBuilds, request,
                            [](const auto& page) -> auto& { return page.builds(); });
}

absl::StatusOr<BuildInfo> Client::CancelBuild(std::string_view id) const {
  return Translated(
      servers_->pool().Write(&Admin::CancelBuild, WithId<v1::CancelBuildRequest>(id)));
}

absl::StatusOr<FilterInfo> Client::GetFilter(std::string_view name) const {
  return Translated(servers_->pool().Read(&Admin::GetFilter, WithName<v1::GetFilterRequest>(name)));
}

absl::StatusOr<Analysis> Client::AnalyzeFilter(std::string_view name) const {
  return Translated(servers_->pool().CallWithoutDeadline(&Admin::AnalyzeFilter,
                                                         WithName<v1::AnalyzeFilterRequest>(name)));
}

absl::StatusOr<std::vector<FilterInfo>> Client::ListFilters() const {
  return ListAll<FilterInfo>(*servers_, &Admin::ListFilters, v1::ListFiltersRequest(),
                             [](const auto& page) -> auto& { return page.filters(); });
}

absl::Status Client::DeleteFilter(std::string_view name) const {
  const Connection& connection = servers_->pool().Pick();
  const auto request = WithName<v1::DeleteFilterRequest>(name);
  return connection.Call(&Admin::DeleteFilter, request, servers_->pool().NewDeadline()).status();
}

absl::StatusOr<std::vector<VersionInfo>> Client::ListVersions(std::string_view filter) const {
  v1::ListVersionsRequest request;
  request.set_filter(SanitizeName(filter));
  PLBF_ASSIGN_OR_RETURN(const v1::ListVersionsResponse response,
                        servers_->pool().Read(&Admin::ListVersions, request));
  std::vector<VersionInfo> versions;
  for (const v1::Version& version : response.versions()) versions.push_back(FromProto(version));
  return versions;
}

absl::StatusOr<FilterInfo> Client::ActivateVersion(std::string_view filter,
                                                   std::optional<uint64_t> version) const {
  if (version == 0) return InvalidArgument("version is 0; versions count from 1");
  v1::ActivateVersionRequest request;
  request.set_filter(SanitizeName(filter));
  request.set_version(version.value_or(0));
  const Position before = servers_->write_positions().Latest(filter);
  PLBF_ASSIGN_OR_RETURN(FilterInfo info, Translated(servers_->pool().CallWithoutDeadline(
                                             &Admin::ActivateVersion, request)));
  servers_->write_positions().Remember(filter, info.position, before);
  return info;
}

absl::StatusOr<FilterInfo> Client::CompactFilter(std::string_view name) const {
  return Translated(servers_->pool().CallWithoutDeadline(&Admin::CompactFilter,
                                                         WithName<v1::CompactFilterRequest>(name)));
}

}  // namespace plbf
