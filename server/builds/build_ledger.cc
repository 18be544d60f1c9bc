#include "server/builds/build_ledger.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "core/filter/names.h"
#include "core/status/status.h"
#include "proto/translate.h"

namespace plbf {
namespace {

StoredBuild Ended(StoredBuild build, const Event& event, uint64_t sequence) {
  BuildInfo& info = build.info;
  info.end_time = TimeOfMicros(event.time_micros());
  if (event.has_release_pin()) {
    const v1::Build::Error& error = event.release_pin().error();
    info.error = {static_cast<absl::StatusCode>(error.code()), error.message()};
    info.state = absl::IsCancelled(info.error) ? BuildState::kCancelled : BuildState::kFailed;
    return build;
  }
  const event::SwitchRecord& success = event.switch_record();
  info.state = BuildState::kSucceeded;
  info.phase = BuildPhase::kPersist;
  info.progress = 1;
  info.result = FromProto(success.result());
  info.result->position.sequence = sequence;
  info.warnings.assign(success.warnings().begin(), success.warnings().end());
  return build;
}

void LogState(const BuildInfo& build) {
  const std::string reason = build.error.ok() ? "" : ": " + std::string(build.error.message());
  spdlog::log(build.state == BuildState::kFailed ? spdlog::level::warn : spdlog::level::info,
              "build {} of '{}' {}{}", build.id, build.filter, NameOf(build.state), reason);
}

}  // namespace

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

bool BuildLedger::IsNext(std::string_view id) const {
  const std::lock_guard lock(mutex_);
  const auto found = builds_.find(id);
  return found != builds_.end() &&
         std::none_of(builds_.begin(), builds_.end(), [&](const auto& entry) {
           const StoredBuild& other = entry.second;
           return !other.info.done() && other.sequence < found->second.sequence &&
                  other.info.filter == found->second.info.filter;
         });
}

absl::StatusOr<BuildInfo> BuildLedger::Add(const LogPin& pin, const std::string& request_id,
                                           uint64_t upload_digest) {
  Event event;
  event.set_filter(pin->filter);
  event.set_pin(pin->id);
  event::QueueBuild& request = *event.mutable_queue_build();
  request.set_id(IdFor(pin));
  request.set_request_id(request_id);
  request.set_upload_digest(upload_digest);
  PLBF_ASSIGN_OR_RETURN(Verdict verdict, log_.Require(std::move(event)));
  return std::move(verdict.build);
}

void BuildLedger::SetProgress(std::string_view id, BuildPhase phase, double progress) {
  const std::lock_guard lock(mutex_);
  const auto found = builds_.find(id);
  if (found == builds_.end() || found->second.info.done()) return;
  StoredBuild build = found->second;
  build.info.state = BuildState::kRunning;
  build.info.phase = phase;
  build.info.progress = progress;
  Transition(std::move(build), /*by_us=*/false);
}

void BuildLedger::OnSuccess(const std::string& id, std::function<void()> hook) {
  const std::lock_guard lock(mutex_);
  if (const auto own = own_.find(id); own != own_.end()) own->second = std::move(hook);
}

absl::StatusOr<size_t> BuildLedger::Abandon(const std::function<bool(const BuildInfo&)>& matches,
                                            const absl::Status& reason) {
  PLBF_RETURN_IF_ERROR(log_.Sync());
  size_t count = 0;
  // Newest first, so that none begins to run because an earlier one has gone.
  for (const StoredBuild& build : List()) {
    if (build.info.done() || !matches(build.info)) continue;
    PLBF_RETURN_IF_ERROR(pins_.Release(build.pin, reason));
    ++count;
  }
  return count;
}

void BuildLedger::FailUnfinished() {
  for (StoredBuild& build : List()) {
    if (build.info.done()) continue;
    build.info.state = BuildState::kFailed;
    build.info.error = Interrupted();
    build.info.end_time = std::chrono::system_clock::now();
    store_.Commit({.put_builds = {build}}).IgnoreError();  // The next start would do it again.
    const std::lock_guard lock(mutex_);
    Transition(std::move(build), /*by_us=*/true);
  }
}

absl::Status BuildLedger::Reload() {
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredBuild> stored, store_.ReadBuilds());
  const std::lock_guard lock(mutex_);
  std::map<std::string, StoredBuild, std::less<>> reloaded;
  for (const StoredBuild& build : stored) {
    if (own_.contains(build.info.id) && build.info.done()) Transition(build, /*by_us=*/false);
    reloaded[build.info.id] = own_.contains(build.info.id) ? builds_[build.info.id] : build;
  }
  builds_ = std::move(reloaded);
  changed_.notify_all();
  return absl::OkStatus();
}

absl::Status BuildLedger::Prepare(const Event& event, Step& step) {
  if (event.has_queue_build()) return PrepareQueue(event, step);
  if (event.has_release_pin() || !event.switch_record().build().empty()) PrepareEnd(event, step);
  if (step.own) return absl::OkStatus();
  for (const v1::Build& running : event.beat().running()) {
    step.effects.emplace_back(
        [this, build = FromProto(running)] { SetProgress(build.id, build.phase, build.progress); });
  }
  return absl::OkStatus();
}

void BuildLedger::Report(event::Beat& beat) const {
  const std::lock_guard lock(mutex_);
  for (const auto& [id, hook] : own_) {
    const auto build = builds_.find(id);
    if (build == builds_.end() || build->second.info.state != BuildState::kRunning) continue;
    *beat.add_running() = ToProto(build->second.info);
  }
}

absl::Status BuildLedger::PrepareQueue(const Event& event, Step& step) {
  const event::QueueBuild& request = event.queue_build();
  if (const absl::StatusOr<BuildInfo> repeated = Get(request.id()); repeated.ok()) {
    step.verdict.build = *repeated;
    return absl::OkStatus();
  }
  if (const auto same = FindRequest(event.filter(), request.request_id())) {
    step.verdict.build = same->info;
    if (same->upload_digest == request.upload_digest()) return absl::OkStatus();
    return step.Refuse(InvalidArgument("request_id was used for another upload; make a new one"));
  }

  const std::vector<StoredBuild> earlier = List();
  const StoredBuild build = {.info = {.id = request.id(),
                                      .filter = event.filter(),
                                      .create_time = TimeOfMicros(event.time_micros())},
                             .sequence = earlier.empty() ? 1 : earlier.front().sequence + 1,
                             .request_id = request.request_id(),
                             .upload_digest = request.upload_digest(),
                             .pin = event.pin()};
  step.verdict.build = build.info;
  step.write.put_builds = {build};
  for (size_t i = kKeptBuilds - 1; i < earlier.size(); ++i) {
    if (earlier[i].info.done()) step.write.delete_builds.push_back(earlier[i].info.id);
  }
  step.effects.emplace_back([this, build, own = step.own, forgotten = step.write.delete_builds] {
    const std::lock_guard lock(mutex_);
    if (own) own_.try_emplace(build.info.id);
    Transition(build, own);
    for (const std::string& id : forgotten) builds_.erase(id);
  });
  return absl::OkStatus();
}

void BuildLedger::PrepareEnd(const Event& event, Step& step) {
  const std::lock_guard lock(mutex_);
  for (const auto& [id, build] : builds_) {
    if (build.info.done() || build.pin != event.pin()) continue;
    const StoredBuild ended = Ended(build, event, step.sequence);
    step.write.put_builds = {ended};
    step.effects.emplace_back([this, ended, own = step.own] {
      const std::lock_guard effect_lock(mutex_);
      Transition(ended, own);
    });
  }
}

void BuildLedger::Transition(StoredBuild next, bool by_us) {
  const auto [entry, is_new] = builds_.try_emplace(next.info.id);
  const std::optional<BuildState> from =
      is_new ? std::nullopt : std::optional(entry->second.info.state);
  const BuildInfo& build = (entry->second = std::move(next)).info;
  if (from == build.state) return;
  changed_.notify_all();

  if (const auto own = own_.find(build.id); own != own_.end()) {
    if (build.result && own->second) own->second();
    if (build.done()) own_.erase(own);
    metrics_.CountTransition(from, build.state);
    LogState(build);
  } else if (by_us && build.state == BuildState::kFailed) {  // Its own daemon has died.
    metrics_.CountTransition(std::nullopt, build.state);
    LogState(build);
  }
}

}  // namespace plbf
