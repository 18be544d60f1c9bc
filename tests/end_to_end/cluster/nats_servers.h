#ifndef PLBF_TESTS_END_TO_END_CLUSTER_NATS_SERVERS_H_
#define PLBF_TESTS_END_TO_END_CLUSTER_NATS_SERVERS_H_

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "server/cluster/nats_link.h"
#include "tests/end_to_end/process.h"
#include "tests/end_to_end/reserved_port.h"
#include "tests/support/scratch_folder.h"

namespace plbf {

// Real NATS servers with JetStream on loopback. More than one form a cluster.
class NatsServers {
 public:
  // `settings` is added to each one's configuration.
  explicit NatsServers(size_t count, std::string settings = "");

  // Shows their logs if the test has failed.
  ~NatsServers();

  size_t size() const { return nodes_.size(); }
  const std::string& address(size_t node) const { return nodes_[node].clients.address(); }
  std::string urls() const;
  std::string store_folder(size_t node) const { return folder_.Path(std::to_string(node)); }
  std::string log(size_t node) const { return nodes_[node].process->err(); }

  // Returns once it listens.
  void Start(size_t node);
  void Kill(size_t node) { nodes_[node].process.reset(); }
  void Signal(size_t node, int signal) const { nodes_[node].process->Signal(signal); }

  size_t LeaderOf(const std::string& stream) const;
  std::shared_ptr<NatsLink> Connect() const;

 private:
  struct Node {
    ReservedPort clients;
    ReservedPort routes;
    ReservedPort monitor;
    std::unique_ptr<Process> process;
  };

  const std::string settings_;
  ScratchFolder folder_;
  std::vector<Node> nodes_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_END_TO_END_CLUSTER_NATS_SERVERS_H_
