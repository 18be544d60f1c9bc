#ifndef PLBF_TESTS_SERVER_SIMULATION_NODE_H_
#define PLBF_TESTS_SERVER_SIMULATION_NODE_H_

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include <gtest/gtest.h>
#include <prometheus/registry.h>

#include "core/filter/scratch.h"
#include "core/parallel/periodic_task.h"
#include "server/builds/compactor.h"
#include "server/builds/replanner.h"
#include "server/log/lease_manager.h"
#include "server/log/log.h"
#include "server/metrics/build_metrics.h"
#include "server/replica/replica.h"
#include "server/state/filter_table.h"
#include "server/store/store.h"
#include "tests/server/replica_fixture.h"
#include "tests/server/simulated_disk.h"
#include "tests/server/simulation/key_oracle.h"
#include "tests/server/simulation/memory_log.h"
#include "tests/server/simulation/memory_nats.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {

// One start of a simulated daemon. A crash destroys it, and only its folder remains.
//
// A thread of its own queries it all the time, so that ThreadSanitizer sees queries overlap events.
// That thread changes nothing, and so does not affect the course of the simulation.
struct Node {
  // A build that is queued, and whose version has yet to be published.
  struct Build {
    LeaseHandle lease;
    std::map<std::string, KeyList> sources;
    std::vector<std::string> dropped;
  };

  // A simulated rewind takes no time, so the log confirms every event.
  Node(const ScratchFolder& folder, MemoryNats& nats, MemoryLog::Hooks hooks)
      : store(Must(Store::Open(folder.Path(""), &disk))),
        log(*store, {.min_bytes_to_trim = 128 << 10, .unconfirmed_pause = {}}, nats.Connector(),
            std::move(hooks)) {}

  void QueryPermanentKeys() const {
    const KeyList keys = KeyOracle::PermanentKeys();
    std::vector<uint8_t> answers(keys.size());
    for (const FilterHandle& filter : replica->filters().List()) {
      if (!filter->Query(keys.batch(), answers).ok()) continue;
      EXPECT_EQ(std::ranges::count(answers, 0), 0) << "a concurrent query missed a key";
      filter->Describe();
    }
    replica->builds().List();
  }

  SimulatedDisk disk;
  std::unique_ptr<Store> store;
  MemoryLog log;
  std::unique_ptr<Replica> replica = Must(Replica::Open(*store, log, {}, IgnoreBuild));
  prometheus::Registry registry;
  BuildMetrics metrics{registry};
  Compactor compactor{*replica, NewMemoryScratch, metrics};
  Replanner replanner{*replica, compactor};
  std::vector<MaintenanceTask> maintenance = replica->MaintenanceTasks();
  std::vector<Build> builds;
  PeriodicTask reader{std::chrono::milliseconds(1),
                      [this](const std::stop_token&) { QueryPermanentKeys(); }};
};

}  // namespace plbf

#endif  // PLBF_TESTS_SERVER_SIMULATION_NODE_H_
