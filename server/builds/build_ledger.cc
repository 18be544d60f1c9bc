#include "server/builds/build_ledger.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "core/filter/names.h"
#include "core/keys/new_id.h"
#include "core/status/status.h"

namespace plbf {
namespace {

StoredBuild Abandoned(StoredBuild build, absl::Status error) {
  build.info.state = absl::IsCancelled(error) ? BuildState::kCancelled : BuildState::kFailed;
  build.info.error = std::move(error);
  build.info.end_time = std::chrono::system_clock::now();
  return build;
}

void Log(const BuildInfo& build) {
  const std::string reason = build.error.ok() ? "" : ": " + std::string(build.error.message());
  spdlog::log(build.state == BuildState::kFailed ? spdlog::level::warn : spdlog::level::info,
              "build {} of '{}' {}{}", build.id, build.filter, NameOf(build.state), reason);
}

}  // namespace

absl::StatusOr<std::unique_ptr<BuildLedger>> BuildLedger::Open(Store& store,
                                                               BuildMetrics& metrics) {
  std::unique_ptr<BuildLedger> ledger(new BuildLedger(store, metrics));
  PLBF_ASSIGN_OR_RETURN(std::vector<StoredBuild> builds, store.ReadBuilds());
  StoreWrite write;
  for (StoredBuild& build : builds) {
    if (!build.info.done()) {
      build = Abandoned(build, absl::AbortedError("interrupted: the daemon stopped without "
                                                  "warning; upload the keys again"));
      write.put_builds.push_back(build);
      metrics.CountTransition(std::nullopt, build.info.state);
      Log(build.info);
    }
    ledger->builds_[build.info.id] = build;
  }
  PLBF_RETURN_IF_ERROR(store.Commit(write));
  return ledger;
}

absl::StatusOr<BuildInfo> BuildLedger::Get(std::string_view id) const { return Await(id, {}); }

absl::StatusOr<BuildInfo> BuildLedger::Await(std::string_view id,
                                             std::chrono::milliseconds timeout) const {
  std::unique_lock lock(mutex_);
  auto found = builds_.end();
  changed_.wait_for(lock, timeout, [&] {
    found = builds_.find(id);
    return found == builds_.end() || found->second.info.done();
  });
  if (found != builds_.end()) return found->second.info;
  return absl::NotFoundError(
      fmt::format("there is no build with this id; only the last {} are kept", kKeptBuilds));
}

std::vector<StoredBuild> BuildLedger::List() const {
  std::vector<StoredBuild> builds;
  {
    const std::lock_guard lock(mutex_);
    for (const auto& [id, build] : builds_) builds.push_back(build);
  }
  std::sort(builds.begin(), builds.end(),
            [](const StoredBuild& a, const StoredBuild& b) { return a.sequence > b.sequence; });
  return builds;
}

std::optional<StoredBuild> BuildLedger::FindRequest(std::string_view filter,
                                                    std::string_view request_id) const {
  if (request_id.empty()) return std::nullopt;
  const std::lock_guard lock(mutex_);
  for (const auto& [id, build] : builds_) {
    if (build.request_id == request_id && build.info.filter == filter && build.info.error.ok()) {
      return build;
    }
  }
  return std::nullopt;
}

absl::StatusOr<BuildInfo> BuildLedger::Add(const std::string& filter, const std::string& request_id,
                                           uint64_t upload_digest) {
  const std::vector<StoredBuild> earlier = List();
  const StoredBuild build = {.info = {.id = fmt::format("{:016x}", NewId()),
                                      .filter = filter,
                                      .create_time = std::chrono::system_clock::now()},
                             .sequence = earlier.empty() ? 1 : earlier.front().sequence + 1,
                             .request_id = request_id,
                             .upload_digest = upload_digest};
  StoreWrite write = {.put_builds = {build}};
  for (size_t i = kKeptBuilds - 1; i < earlier.size(); ++i) {
    if (earlier[i].info.done()) write.delete_builds.push_back(earlier[i].info.id);
  }
  PLBF_RETURN_IF_ERROR(store_.Commit(write));
  Transition(build);
  const std::lock_guard lock(mutex_);
  for (const std::string& id : write.delete_builds) builds_.erase(id);
  return build.info;
}

void BuildLedger::Start(std::string_view id) {
  StoredBuild build = RecordOf(id);
  build.info.state = BuildState::kRunning;
  Transition(std::move(build));
}

void BuildLedger::SetProgress(std::string_view id, BuildPhase phase, double progress) {
  const std::lock_guard lock(mutex_);
  BuildInfo& build = builds_.find(id)->second.info;
  build.phase = phase;
  build.progress = progress;
}

StoredBuild BuildLedger::SuccessRecord(std::string_view id, FilterInfo result,
                                       std::vector<std::string> warnings) const {
  StoredBuild build = RecordOf(id);
  build.info.state = BuildState::kSucceeded;
  build.info.progress = 1;
  build.info.end_time = std::chrono::system_clock::now();
  build.info.result = std::move(result);
  build.info.warnings = std::move(warnings);
  return build;
}

void BuildLedger::Succeed(StoredBuild record) { Transition(std::move(record)); }

void BuildLedger::Abandon(std::string_view id, absl::Status error) {
  StoredBuild build = Abandoned(RecordOf(id), std::move(error));
  // If this is lost, the next start reports the build as interrupted, which is near enough.
  if (const absl::Status stored = store_.Commit({.put_builds = {build}}); !stored.ok()) {
    spdlog::error("cannot store the end of build {}: {}", id, stored.ToString());
  }
  Transition(std::move(build));
}

StoredBuild BuildLedger::RecordOf(std::string_view id) const {
  const std::lock_guard lock(mutex_);
  return builds_.find(id)->second;
}

void BuildLedger::Transition(StoredBuild next) {
  Log(next.info);
  const std::lock_guard lock(mutex_);
  const auto [entry, is_new] = builds_.try_emplace(next.info.id);
  StoredBuild& build = entry->second;
  assert(is_new || (!build.info.done() && next.info.state > build.info.state));
  metrics_.CountTransition(is_new ? std::nullopt : std::optional(build.info.state),
                           next.info.state);
  build = std::move(next);
  changed_.notify_all();
}

}  // namespace plbf
