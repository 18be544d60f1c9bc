#ifndef PLBF_SERVER_BUILDS_COMPACTION_POLICY_H_
#define PLBF_SERVER_BUILDS_COMPACTION_POLICY_H_

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace plbf {

enum class VersionAction {
  kNone,
  kCompact,
  kDelete,  // It cannot be compacted, and would keep old changes from ever being deleted.
};

// What the action for a version depends on.
struct Backlog {
  bool serving = true;
  bool has_records = true;
  uint64_t keys = 0;
  uint64_t snapshot_bytes = 0;
  uint64_t pending = 0;
  uint64_t max_pending = 0;
  std::chrono::duration<double> age{};  // Of the oldest pending change.
};

// A compaction rewrites all records, however few changes it folds in. So the larger the filter, the
// longer it waits, and it never waits less than `least_wait` unless memory is at stake.
inline VersionAction ActionFor(const Backlog& backlog, std::chrono::duration<double> least_wait) {
  constexpr uint64_t kUrgentChanges = 250'000;
  constexpr uint64_t kBytesPerChange = 24;
  // The wait per key in the filter. The short one applies once the changes add 5% to its size.
  constexpr std::chrono::microseconds kShortWait(2);
  constexpr std::chrono::microseconds kLongWait(100);

  if (backlog.pending == 0) return VersionAction::kNone;
  if (!backlog.has_records) {
    if (backlog.serving) return VersionAction::kNone;
    return backlog.pending > backlog.max_pending ? VersionAction::kDelete : VersionAction::kNone;
  }
  const uint64_t urgent = std::max(backlog.keys / 8, (backlog.serving ? 1 : 4) * kUrgentChanges);
  if (backlog.pending >= std::min(urgent, backlog.max_pending / 2)) return VersionAction::kCompact;
  if (!backlog.serving) return VersionAction::kNone;

  const bool large = backlog.pending * kBytesPerChange >= backlog.snapshot_bytes / 20;
  const bool due =
      backlog.age >= least_wait && backlog.age >= backlog.keys * (large ? kShortWait : kLongWait);
  return due ? VersionAction::kCompact : VersionAction::kNone;
}

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_COMPACTION_POLICY_H_
