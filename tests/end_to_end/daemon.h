#ifndef PLBF_TESTS_END_TO_END_DAEMON_H_
#define PLBF_TESTS_END_TO_END_DAEMON_H_

#include <optional>
#include <string>
#include <string_view>

#include "tests/end_to_end/process.h"

namespace plbf {

// A real plbfd.
class Daemon : public Process {
 public:
  using Process::Process;

  // The addresses are known once this has returned.
  void AwaitListening();
  // With one line that has `part` in it.
  void ExpectRefusalToStart(std::string_view part);

  const std::string& address() const { return address_; }
  const std::string& metrics_address() const { return metrics_address_; }

  std::string Metrics() const;
  // The value of one series, such as `plbf_filter_keys{filter="a"}`.
  std::optional<double> Metric(const std::string& series) const;

 private:
  std::string address_;
  std::string metrics_address_;
};

// Of a server on loopback.
std::string HttpGet(const std::string& address, const std::string& path);

}  // namespace plbf

#endif  // PLBF_TESTS_END_TO_END_DAEMON_H_
