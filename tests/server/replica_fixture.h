#ifndef PLBF_TESTS_SERVER_REPLICA_FIXTURE_H_
#define PLBF_TESTS_SERVER_REPLICA_FIXTURE_H_

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <gtest/gtest.h>
#include <prometheus/registry.h>

#include "core/filter/assembly.h"
#include "core/filter/scratch.h"
#include "core/keys/change_table.h"
#include "plbf/build.h"
#include "server/builds/compactor.h"
#include "server/builds/replanner.h"
#include "server/log/lease_manager.h"
#include "server/log/local_log.h"
#include "server/metrics/build_metrics.h"
#include "server/monitor/rate_monitor.h"
#include "server/monitor/traffic_folder.h"
#include "server/replica/replica.h"
#include "server/state/exact_query.h"
#include "server/state/filter_table.h"
#include "server/store/store.h"
#include "server/writes/version_manager.h"
#include "tests/server/simulated_disk.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {

inline void IgnoreBuild(std::optional<BuildState> /*from*/, const BuildInfo& /*build*/) {}

// A filter whose false positives are too rare for a test to meet.
inline BuiltFilter BuildNearlyExact(const KeyList& keys, const KeyList& non_keys = {}) {
  return Must(TryBuild(keys, non_keys, {.plan = {.fpr = 1e-9}}));
}

inline uint64_t CountMaybe(const Replica& replica, const std::string& name, const KeyList& keys) {
  std::vector<uint8_t> answers(keys.size());
  Must(Must(replica.filters().Get(name))->Query(keys.batch(), answers));
  return std::count(answers.begin(), answers.end(), 1);
}

inline absl::StatusOr<QueriedVersion> AnswerExactly(const Replica& replica,
                                                    const ServingFilter& filter,
                                                    const KeyList& keys,
                                                    std::span<uint8_t> answers) {
  Reasons none;
  return QueryExactly(replica.store(), filter, replica.freshness().TimeForExpiry(), keys.batch(),
                      answers, none);
}

// One machine: a replica on a LocalLog, with a real store in a folder of its own.
class ReplicaTest : public testing::Test {
 protected:
  ReplicaTest() { Reopen(); }

  void Close() {
    replica_.reset();
    log_.reset();
    store_.reset();
  }

  void Reopen(FilterLimits limits = {}) {
    Close();
    store_ = Must(Store::Open(path(), &disk_));
    log_ = Must(LocalLog::Open(*store_));
    replica_ = Must(Replica::Open(*store_, *log_, limits, IgnoreBuild));
  }

  // Calls `check` with the replica that would start after a power cut now. See CopyRemains().
  void AfterPowerCut(const std::function<void(const Replica&, const ScratchFolder&)>& check,
                     std::optional<uint64_t> seed = std::nullopt) {
    const ScratchFolder remains;
    disk_.CopyRemains(path(), remains, seed);
    const ScratchFolder copy;
    std::filesystem::copy(remains.Path(""), copy.Path(""));
    const auto store = Must(Store::Open(copy.Path("")));
    const auto log = Must(LocalLog::Open(*store));
    check(*Must(Replica::Open(*store, *log, {}, IgnoreBuild)), remains);
  }

  LeaseHandle Acquire(const std::string& name) { return Must(replica_->leases().Acquire(name)); }

  void Publish(const std::string& name, const DataSet& set, const LeaseHandle& lease = nullptr) {
    Must(versions().Publish(*(lease ? lease : Acquire(name)),
                            BuildNearlyExact(set.keys, set.non_keys), {}, {}));
  }

  void Add(const std::string& name, const KeyList& keys) {
    Must(replica_->keys().Write(name, ChangeKind::kAdd, keys.batch(), ""));
  }

  uint64_t CountMaybe(const std::string& name, const KeyList& keys) const {
    return plbf::CountMaybe(*replica_, name, keys);
  }

  Compactor NewCompactor() { return {*replica_, NewMemoryScratch, metrics_}; }

  absl::StatusOr<FilterInfo> Activate(const std::string& name, uint64_t version) {
    Compactor compactor = NewCompactor();
    Replanner replanner(*replica_, compactor);
    const auto make_cautious = [&](const VersionMetadata& outdated) {
      return replanner.MakeCautious(name, outdated, {});
    };
    return versions().Activate(name, version, make_cautious, {});
  }

  RateMonitor NewMonitor() { return {*replica_, *traffic_}; }

  std::string path() const { return folder_.Path("store"); }
  SimulatedDisk& disk() { return disk_; }
  Store& store() { return *store_; }
  LocalLog& log() { return *log_; }
  Replica& replica() { return *replica_; }
  const FilterTable& filters() const { return replica_->filters(); }
  VersionManager& versions() { return replica_->versions(); }
  BuildMetrics& metrics() { return metrics_; }

 private:
  ScratchFolder folder_;
  std::unique_ptr<TrafficFolder> traffic_ = Must(TrafficFolder::Open(folder_.Path("traffic")));
  SimulatedDisk disk_;
  prometheus::Registry registry_;
  BuildMetrics metrics_{registry_};
  std::unique_ptr<Store> store_;
  std::unique_ptr<LocalLog> log_;
  std::unique_ptr<Replica> replica_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_SERVER_REPLICA_FIXTURE_H_
