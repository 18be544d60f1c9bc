#include "tests/end_to_end/cluster/cluster_fixture.h"

#include <algorithm>
#include <cstddef>
#include <exception>
#include <filesystem>
#include <initializer_list>
#include <iostream>
#include <memory>
#include <sstream>
#include <string>
#include <vector>

#include "proto/translate.h"
#include "tests/support/expect.h"

namespace plbf {

ClusterTest::~ClusterTest() {
  if (!HasFailure() && std::uncaught_exceptions() == 0) return;
  for (const std::unique_ptr<Daemon>& daemon : replicas_) {
    if (!daemon) continue;
    std::istringstream log(daemon->err());
    for (std::string line; std::getline(log, line);) {
      if (!Mentions(line, " keys") || !Mentions(line, "OK"))
        std::cerr << daemon->address() << ' ' << line << '\n';
    }
  }
}

Daemon& ClusterTest::Launch(size_t place, std::vector<std::string> flags) {
  if (std::find(flags.begin(), flags.end(), "--nats") == flags.end())
    flags.insert(flags.end(), {"--nats", nats_.urls()});
  if (nats_.size() == 1) flags.insert(flags.begin(), {"--nats-replicas", "1"});
  return LaunchAlone(place, flags);
}

Daemon& ClusterTest::LaunchAlone(size_t place, const std::vector<std::string>& flags) {
  // These tests keep the cores busy, and builds must go on all the same.
  std::vector<std::string> command = {program_,
                                      "--build-priority",
                                      "normal",
                                      "--data-dir",
                                      folder_.Path(std::to_string(place)),
                                      "--listen",
                                      ports_[place].address(),
                                      "--metrics-listen",
                                      "127.0.0.1:0"};
  command.insert(command.end(), flags.begin(), flags.end());
  Kill(place);
  return *(replicas_[place] = std::make_unique<Daemon>(command));
}

void ClusterTest::StartAll(size_t count, const std::vector<std::string>& flags) {
  for (size_t place = 0; place < count; ++place) Launch(place, flags);
  for (size_t place = 0; place < count; ++place) replica(place).AwaitListening();
}

void ClusterTest::Kill(size_t place) { replicas_[place].reset(); }

void ClusterTest::Wipe(size_t place) {
  Kill(place);
  std::filesystem::remove_all(folder_.Path(std::to_string(place)));
}

std::string ClusterTest::AddressesOf(std::initializer_list<size_t> places) const {
  std::string all;
  for (const size_t place : places) all += (all.empty() ? "" : ",") + ports_[place].address();
  return all;
}

FilterInfo ClusterTest::BuildExact(const Client& client, const std::string& name,
                                   const KeyList& keys) {
  return Must(client.WaitForBuild(Submit(client, name, {keys},
                                         {.plan = {.fpr = 1e-9}, .shrink = {.accept_shrink = true}})
                                      .id))
      .result.value();
}

std::string ClusterTest::StateOf(size_t place) const {
  const Client client = ClientOf({place});
  std::string state;
  for (FilterInfo filter : Must(client.ListFilters())) {
    // Each replica has its own traffic.
    filter.live = {};
    filter.measured_fpr = {};
    filter.measured_non_keys = 0;
    filter.position.sequence = 0;  // After a restart it is only an upper bound.
    filter.position.origin = 0;
    state += ToProto(filter).DebugString();
    for (const VersionInfo& version : Must(client.ListVersions(filter.name)))
      state += ToProto(version).DebugString();
  }
  for (BuildInfo build : Must(client.ListBuilds())) {
    build.phase = {};  // Others hear of these only twice a second.
    build.progress = 0;
    state += ToProto(build).DebugString();
  }
  return state;
}

}  // namespace plbf
