#ifndef PLBF_SERVER_WRITES_VERSION_MANAGER_H_
#define PLBF_SERVER_WRITES_VERSION_MANAGER_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/export_file.h"
#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/parallel/mutex.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "server/log/lease_manager.h"
#include "server/log/log.h"
#include "server/state/loaded_allowlist.h"
#include "server/state/loaded_version.h"
#include "server/state/serving_filter.h"
#include "server/state/state.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"
#include "server/store/staged_version.h"
#include "server/store/store.h"
#include "server/writes/kept_versions.h"

namespace plbf {

struct FilterLimits {
  PendingLimits pending;
  uint64_t max_filters = 10'000;
  uint64_t max_memory_bytes = uint64_t{32} << 30;  // For all serving snapshots together.
  AllowlistLimits allowlist;
};

// The build that made a version. It succeeds in the event that publishes the version.
struct FinishedBuild {
  std::string id;
  std::vector<std::string> warnings;
  BuildReport report;
  std::vector<std::string> sources;  // Those that it has replaced.

  // The version whose keys it has kept, or 0 if there was no filter. The build is refused with
  // kAborted if another version serves by then.
  std::optional<uint64_t> predecessor;
  uint64_t offset = 0;     // The version has the changes before this, and all before its lease.
  bool unchanged = false;  // It has made no version.
};

// Changes a filter's versions by the rules in kept_versions.h, and proposes the UpdateFilter and
// DropFilter events for that. Thread-safe.
class VersionManager {
 public:
  VersionManager(Store& store, Log& log, LeaseManager& leases, const State& state,
                 FilterLimits limits)
      : store_(store),
        log_(log),
        leases_(leases),
        filters_(state.filters),
        builds_(state.builds),
        limits_(limits) {}

  const FilterLimits& limits() const { return limits_; }

  // Fails if creating the filter, or serving a snapshot of this size for it, would pass a limit.
  absl::Status CheckLimits(std::string_view name, uint64_t snapshot_bytes = 0) const;
  // Fails if the filter exists, and was created with another key type or setting of ignore_case.
  absl::Status CheckKeyRules(std::string_view name, const KeyRules& rules) const;
  // Makes the lease's build succeed without a version. Returns kNotFound if there is no filter.
  absl::Status FinishUnchanged(const Lease& lease, const std::string& build_id);

  // These store the next version of the lease's filter, and put it in service with all changes
  // since the lease was acquired. A stop has no effect once the event has been proposed.
  //
  // If the filter's traffic has drifted and `built` does not allow for that, Publish() first fills
  // it again, as CautionFor() says.
  absl::Status Publish(const Lease& lease, BuiltFilter built, FinishedBuild build,
                       const BuildControl& control);
  absl::StatusOr<FilterInfo> Import(const Lease& lease, const VersionBlobs& blobs,
                                    const ShrinkOptions& shrink, const std::stop_token& stop);

  // Returns the replanning with which a version of the filter can serve traffic that has drifted to
  // this rate. Where caution would pass the memory limit or harm a budget's rate, it takes over the
  // serving version's live samples, if it has the same model.
  Replanning CautionFor(std::string_view name, const Recipe& recipe, uint64_t key_count,
                        double drift_fpr) const;

  // Makes a kept version serve, which is chosen as in ChooseVersion(). An outdated version is first
  // given to `make_cautious`. After losing a race it tries again, until it is stopped.
  using MakeCautious = std::function<absl::Status(const VersionMetadata&)>;
  absl::StatusOr<FilterInfo> Activate(const std::string& name, uint64_t version,
                                      const MakeCautious& make_cautious,
                                      const std::stop_token& stop);

  // Gives the version `old` a snapshot that includes the changes up to `offset`. Returns kAborted
  // if the version was deleted, or got another snapshot, meanwhile. A re-plan must keep the limits.
  absl::Status ReplaceSnapshot(const Lease& lease, const VersionMetadata& old, BuiltFilter built,
                               uint64_t offset, const std::stop_token& stop);

  // Deletes a version that is not serving. Fails like ReplaceSnapshot().
  absl::Status DeleteVersion(const std::string& name, const VersionMetadata& old);

  // Cancels the filter's builds first, since they would bring it back.
  absl::Status Drop(const std::string& name);

 private:
  // Edits a filter's current metadata, whose id is 0 if there is no such filter. It returns the
  // version to serve, or null if the version in memory stays.
  using Edit = std::function<absl::StatusOr<std::shared_ptr<PreloadedVersion>>(FilterMetadata&)>;

  // A further check or change of the metadata, just before a new version is added.
  using BeforeAdding = std::function<absl::Status(FilterMetadata&)>;

  struct Update {
    std::string filter;
    Edit edit;
    uint64_t lease = 0;
    StagedVersion* staged = nullptr;
    FinishedBuild build;
  };

  // Takes `built.filter`. Returns false, and publishes nothing, if the filter has drift that
  // `built` does not allow for.
  absl::StatusOr<bool> TryPublish(const Lease& lease, BuiltFilter& built,
                                  const FinishedBuild& build, const std::stop_token& stop);
  absl::StatusOr<FilterInfo> AddVersion(const Lease& lease, StagedVersion& staged,
                                        std::shared_ptr<LoadedVersion> loaded,
                                        const ShrinkCheck& shrink, const FinishedBuild& build,
                                        const BeforeAdding& before_adding);

  absl::StatusOr<FilterInfo> TryActivate(const std::string& name, uint64_t version,
                                         const MakeCautious& make_cautious);
  absl::Status TryDrop(const std::string& name);
  // Frees room in a cluster for a drop, and returns whether it could.
  bool DeleteRemoteBlobs(const std::string& name);
  // Runs the edit and proposes the result, and does so again whenever another replica was first.
  // Returns the description of the version that the edit returned.
  absl::StatusOr<FilterInfo> CompareAndSet(const Update& update);
  absl::StatusOr<ApplyResult> ProposeUpdate(const Update& update, FilterInfo& info);

  Store& store_;
  Log& log_;
  LeaseManager& leases_;
  const FilterTable& filters_;
  const BuildTable& builds_;
  const FilterLimits limits_;
  // Guards no member. One update runs at a time, so that two cannot pass a limit together.
  Mutex update_mutex_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_WRITES_VERSION_MANAGER_H_
