#include "server/state/build_table.h"

#include <algorithm>
#include <cassert>

#include <fmt/format.h>

namespace plbf {

absl::Status InterruptedError() {
  return absl::AbortedError(
      "interrupted: the daemon stopped without warning; upload the keys again");
}

absl::StatusOr<BuildInfo> BuildTable::Await(std::string_view id,
                                            std::chrono::milliseconds timeout) const {
  MutexLock lock(mutex_);
  auto found = entries_.end();
  changed_.wait_for(lock, timeout, [&]() PLBF_REQUIRES(mutex_) {
    found = entries_.find(id);
    return found == entries_.end() || found->second.build.info.done();
  });
  if (found != entries_.end()) return found->second.build.info;
  return absl::NotFoundError(
      fmt::format("there is no build with this id; only the last {} are kept", kKeptBuilds));
}

std::vector<StoredBuild> BuildTable::List() const {
  std::vector<StoredBuild> builds;
  MutexLock lock(mutex_);
  builds.reserve(entries_.size());
  for (const auto& [id, entry] : entries_) builds.push_back(entry.build);
  lock.unlock();
  std::ranges::sort(builds, std::greater(), &StoredBuild::number);
  return builds;
}

std::vector<BuildInfo> BuildTable::ListRunningHere() const {
  std::vector<BuildInfo> running;
  const MutexLock lock(mutex_);
  for (const auto& [id, entry] : entries_) {
    const BuildInfo& info = entry.build.info;
    if (entry.queued_here && info.state == BuildState::kRunning) running.push_back(info);
  }
  return running;
}

std::optional<StoredBuild> BuildTable::FindRequest(std::string_view filter,
                                                   std::string_view request_id) const {
  if (request_id.empty()) return std::nullopt;
  const MutexLock lock(mutex_);
  for (const auto& [id, entry] : entries_) {
    const StoredBuild& build = entry.build;
    if (build.request_id == request_id && build.info.filter == filter && build.info.error.ok()) {
      return build;
    }
  }
  return std::nullopt;
}

std::optional<StoredBuild> BuildTable::FindUnfinished(uint64_t lease) const {
  const MutexLock lock(mutex_);
  for (const auto& [id, entry] : entries_) {
    if (entry.build.lease == lease && !entry.build.info.done()) return entry.build;
  }
  return std::nullopt;
}

bool BuildTable::IsNext(std::string_view id) const {
  const MutexLock lock(mutex_);
  const auto found = entries_.find(id);
  return found != entries_.end() && std::ranges::none_of(entries_, [&](const auto& entry) {
           const StoredBuild& build = found->second.build;
           const StoredBuild& other = entry.second.build;
           return !other.info.done() && other.number < build.number &&
                  other.info.filter == build.info.filter;
         });
}

void BuildTable::SetProgress(std::string_view id, BuildPhase phase, double progress) {
  const MutexLock lock(mutex_);
  const auto found = entries_.find(id);
  if (found == entries_.end() || found->second.build.info.done()) return;
  StoredBuild build = found->second.build;
  build.info.state = BuildState::kRunning;
  build.info.phase = phase;
  build.info.progress = progress;
  Transition(found->second, std::move(build), /*proposed_here=*/false);
}

void BuildTable::OnSuccess(std::string_view id, std::function<void()> hook) {
  const MutexLock lock(mutex_);
  const auto found = entries_.find(id);
  if (found != entries_.end()) found->second.on_success = std::move(hook);
}

void BuildTable::Put(StoredBuild build, bool proposed_here) {
  const MutexLock lock(mutex_);
  const auto [found, is_new] = entries_.try_emplace(build.info.id, Entry{build, proposed_here});
  assert(is_new || !found->second.build.info.done());  // A build ends only once.
  if (is_new && proposed_here) observer_(std::nullopt, build.info);
  Transition(found->second, std::move(build), proposed_here);
}

void BuildTable::Erase(const std::string& id) {
  const MutexLock lock(mutex_);
  entries_.erase(id);
}

void BuildTable::ReplaceAll(const std::vector<StoredBuild>& builds) {
  const MutexLock lock(mutex_);
  auto earlier = std::exchange(entries_, {});
  for (const StoredBuild& build : builds) {
    Entry& entry = entries_[build.info.id] = std::move(earlier[build.info.id]);
    // The store does not know the progress of a build that runs here.
    if (!entry.queued_here || build.info.done()) Transition(entry, build, /*proposed_here=*/false);
  }
  changed_.notify_all();
}

void BuildTable::Transition(Entry& entry, StoredBuild next, bool proposed_here) {
  // Release 0.1 stored a build's result without `worst_fpr` and `replan`.
  if (std::optional<FilterInfo>& result = next.info.result; result && result->worst_fpr == 0) {
    for (const Region& region : result->regions)
      result->worst_fpr = std::max(result->worst_fpr, region.fpr);
    if (result->worst_fpr > 0) result->replan = Replan::kOff;  // Else the filter was empty.
  }
  const BuildState from = std::exchange(entry.build, std::move(next)).info.state;
  const BuildInfo& build = entry.build.info;
  if (from == build.state) return;
  changed_.notify_all();
  if (build.result && entry.on_success) std::exchange(entry.on_success, nullptr)();
  if (entry.queued_here) {
    observer_(from, build);
  } else if (proposed_here && build.state == BuildState::kFailed) {
    observer_(std::nullopt, build);
  }
}

}  // namespace plbf
