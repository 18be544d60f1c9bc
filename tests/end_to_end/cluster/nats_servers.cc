#include "tests/end_to_end/cluster/nats_servers.h"

#include <cstddef>
#include <exception>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include <absl/strings/str_split.h>
#include <fmt/format.h>
#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "tests/end_to_end/daemon.h"
#include "tests/support/expect.h"
#include "tests/support/requirements.h"
#include "tests/support/wait_until.h"

namespace plbf {

NatsServers::NatsServers(size_t count, std::string settings)
    : settings_(std::move(settings)), nodes_(count) {
  if (!NatsLink::CheckSupported().ok()) SkipTest("plbfd was built without NATS");
  for (size_t node = 0; node < count; ++node) Start(node);
}

NatsServers::~NatsServers() {
  if (!testing::Test::HasFailure() && std::uncaught_exceptions() == 0) return;
  for (const Node& node : nodes_) {
    if (node.process) std::cerr << node.process->err();
  }
}

std::string NatsServers::urls() const {
  std::string all;
  for (size_t node = 0; node < size(); ++node)
    all += (node == 0 ? "nats://" : ",nats://") + address(node);
  return all;
}

void NatsServers::Start(size_t node) {
  std::string settings = fmt::format(
      "server_name: \"{}\"\nlisten: {}\nhttp: {}\njetstream {{ store_dir: \"{}\" }}\n{}\n", node,
      address(node), nodes_[node].monitor.address(), store_folder(node), settings_);
  if (size() > 1) {
    std::string routes;
    for (const Node& other : nodes_) routes += fmt::format("nats://{}\n", other.routes.address());
    settings += fmt::format("cluster {{ name: test, listen: {}, routes: [\n{}] }}\n",
                            nodes_[node].routes.address(), routes);
  }
  std::unique_ptr<Process>& process = nodes_[node].process;
  process = std::make_unique<Process>(std::vector<std::string>{
      RequireProgram("nats-server"), "-c", folder_.Write(fmt::format("{}.conf", node), settings)});
  WaitUntil("nats-server listen", [&] {
    if (!process->Running()) throw std::runtime_error("nats-server ended: " + process->err());
    return Mentions(process->err(), "Server is ready");
  });
}

size_t NatsServers::LeaderOf(const std::string& stream) const {
  size_t leader = 0;
  WaitUntil("a leader of " + stream, [&] {
    for (leader = 0; leader < size(); ++leader) {
      if (!nodes_[leader].process) continue;
      const auto report =
          nlohmann::json::parse(HttpGet(nodes_[leader].monitor.address(), "/jsz?streams=true"));
      for (const auto& detail :
           report.value("/account_details/0/stream_detail"_json_pointer, nlohmann::json::array())) {
        if (detail["name"] == stream &&
            detail.value("/cluster/leader"_json_pointer, "") == std::to_string(leader))
          return true;
      }
    }
    return false;
  });
  return leader;
}

std::shared_ptr<NatsLink> NatsServers::Connect() const {
  return Must(NatsLink::Connect({.urls = absl::StrSplit(urls(), ',')}));
}

}  // namespace plbf
