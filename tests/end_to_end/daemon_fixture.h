#ifndef PLBF_TESTS_END_TO_END_DAEMON_FIXTURE_H_
#define PLBF_TESTS_END_TO_END_DAEMON_FIXTURE_H_

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <nlohmann/json.hpp>

#include "plbf/client.h"
#include "tests/end_to_end/daemon.h"
#include "tests/end_to_end/process.h"
#include "tests/support/expect.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {

void ExpectFailure(const Outcome& outcome, int status, std::string_view part);

void AddAll(const DataSet& set, BuildUpload& upload);

std::vector<bool> AllMaybe(const KeyList& keys);

// Returns once it is running. It plans for most of a minute, unless it is stopped.
BuildInfo StartSlowBuild(const Client& client, const std::string& name);
BuildInfo Submit(const Client& client, const std::string& name, const DataSet& set,
                 const BuildOptions& options = {});
std::vector<bool> Ask(const Client& client, const std::string& name, const KeyList& keys);

// A real plbfd on free loopback ports, with a data folder of its own.
class DaemonTest : public testing::Test {
 protected:
  DaemonTest() { Start(); }

  // On the same data folder. Returns once the daemon listens.
  void Start(const std::vector<std::string>& flags = {}, const std::string& listen = "127.0.0.1:0");
  // Later daemons are started through this command.
  void SetLauncher(std::vector<std::string> launcher) { launcher_ = std::move(launcher); }
  // Of a second daemon, on the folder "unstarted".
  void ExpectRefusalToStart(const std::vector<std::string>& flags, std::string_view part) const;
  // On the same port too.
  void Restart(int signal, const std::vector<std::string>& flags = {});
  // Returns the daemon's exit status.
  int Stop(int signal);

  // Runs `plbf` against the daemon.
  Outcome Cli(std::vector<std::string> arguments, const std::string& input = "") const;
  // With --json, and it must succeed.
  nlohmann::json CliJson(std::vector<std::string> arguments, const std::string& input = "") const;
  // The value of one series in /metrics, such as `plbf_filter_keys{filter="a"}`.
  std::optional<double> Metric(const std::string& series) const { return daemon_->Metric(series); }
  std::string Metrics() const { return daemon_->Metrics(); }

  BuildInfo Submit(const std::string& name, const DataSet& set,
                   const BuildOptions& options = {}) const {
    return plbf::Submit(client(), name, set, options);
  }
  FilterInfo BuildAndWait(const std::string& name, const DataSet& set,
                          const BuildOptions& options = {}) const;
  BuildInfo StartSlowBuild(const std::string& name) const {
    return plbf::StartSlowBuild(client(), name);
  }
  std::vector<bool> Ask(const std::string& name, const KeyList& keys) const {
    return plbf::Ask(client(), name, keys);
  }
  // Returns the file's bytes.
  std::string Export(const std::string& name, const ExportOptions& options = {}) const;

  const Client& client() const { return *client_; }
  const ScratchFolder& folder() const { return folder_; }
  const std::string& address() const { return daemon_->address(); }
  const std::string& metrics_address() const { return daemon_->metrics_address(); }
  Process& daemon() { return *daemon_; }

 private:
  std::vector<std::string> DaemonCommand(const std::string& data, const std::string& listen,
                                         const std::vector<std::string>& flags) const;

  ScratchFolder folder_;
  std::vector<std::string> launcher_;
  std::unique_ptr<Daemon> daemon_;
  std::optional<Client> client_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_END_TO_END_DAEMON_FIXTURE_H_
