#ifndef PLBF_TESTS_END_TO_END_CLUSTER_NATS_OPERATOR_H_
#define PLBF_TESTS_END_TO_END_CLUSTER_NATS_OPERATOR_H_

#include <string>
#include <vector>

namespace plbf {

// A NATS operator and its one account, with JetStream. Their keys follow from `name`, so no secret
// is stored. NATS's own tool for this, nsc, is not in Debian 12.
class NatsOperator {
 public:
  explicit NatsOperator(std::string name);

  // Makes a server admit this operator's users alone.
  std::string ServerSettings() const;

  // The contents of a credentials file for a user who may use these subjects alone.
  std::string Credentials(const std::vector<std::string>& publish,
                          const std::vector<std::string>& subscribe) const;

 private:
  const std::string name_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_END_TO_END_CLUSTER_NATS_OPERATOR_H_
