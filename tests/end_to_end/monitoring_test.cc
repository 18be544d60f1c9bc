#include <algorithm>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include <absl/strings/str_replace.h>
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "tests/end_to_end/daemon_fixture.h"
#include "tests/end_to_end/process.h"
#include "tests/end_to_end/reserved_port.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/paths.h"
#include "tests/support/requirements.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Monitoring = DaemonTest;

void ExpectSuccess(const Outcome& outcome) {
  EXPECT_EQ(outcome.status, 0) << outcome.out << outcome.err;
}

// A real Prometheus, with the configuration that we ship, scraping `target` several times a second.
class Prometheus {
 public:
  explicit Prometheus(const std::string& target) {
    folder_.Write("alerts.yml", ReadFile(SourcePath("deploy/prometheus/alerts.yml")));
    const std::string config =
        folder_.Write("prometheus.yml",
                      absl::StrReplaceAll(ReadFile(SourcePath("deploy/prometheus/prometheus.yml")),
                                          {{"plbfd:9464", target}, {"15s", "200ms"}}));
    process_.emplace(std::vector<std::string>{
        RequireProgram("prometheus"), "--config.file=" + config,
        "--storage.tsdb.path=" + folder_.Path("data"), "--web.listen-address=" + port_.address()});
    WaitUntil("Prometheus be ready", [&] {
      if (!process_->Running()) throw std::runtime_error(process_->err());
      return Mentions(process_->err(), "Server is ready");
    });
  }

  // Whether the query gives a series whose value is a number.
  bool HasData(const std::string& query) const {
    const Outcome reply =
        RunProgram({RequireProgram("curl"), "-sS", "--fail-with-body", "--data-urlencode",
                    "query=" + query, "http://" + port_.address() + "/api/v1/query"});
    if (reply.status != 0) throw std::runtime_error(query + ": " + reply.out);
    const nlohmann::json series = nlohmann::json::parse(reply.out)["data"]["result"];
    return std::any_of(series.begin(), series.end(),
                       [](const auto& one) { return one["value"][1] != "NaN"; });
  }

 private:
  ScratchFolder folder_;
  ReservedPort port_;
  std::optional<Process> process_;
};

TEST_F(Monitoring, EveryDashboardQueryHasDataInARealPrometheus) {
  const DataSet set = TextSet(3000, 3000, 100);
  const auto work = [&] {
    BuildAndWait("a", set);
    Ask("a", set.unseen);
    Must(client().AddKeys("a", set.unseen.batch().keys));
    Must(client().CompactFilter("a"));
    client().GetFilter("absent").IgnoreError();
  };
  // A new version has no measured rate at first, so this filter is not built again.
  BuildAndWait("steady", set);
  Ask("steady", set.unseen);
  const Prometheus prometheus(metrics_address());
  const auto dashboard =
      nlohmann::json::parse(ReadFile(SourcePath("deploy/grafana/dashboards/plbf.json")));
  EXPECT_TRUE(
      Mentions(dashboard["panels"][0]["title"].get<std::string>(), "Build latency by phase"));
  for (const auto& panel : dashboard["panels"]) {
    for (const auto& target : panel.at("targets")) {
      const std::string query =
          absl::StrReplaceAll(target["expr"].get<std::string>(), {{"$__rate_interval", "1m"}});
      // A rate needs work between two scrapes.
      WaitUntil("data for " + query, [&] { return prometheus.HasData(query) || (work(), false); });
    }
  }

  // An alert on a name that is not exported would never fire.
  std::istringstream alerts(ReadFile(SourcePath("deploy/prometheus/alerts.yml")));
  for (std::string word; alerts >> word;) {
    const size_t begin = word.find("plbf_");
    if (begin == std::string::npos) continue;
    const std::string name = word.substr(begin, word.find_first_of("{[)", begin) - begin);
    EXPECT_TRUE(prometheus.HasData(name)) << name;
  }
}

TEST_F(Monitoring, PromtoolAcceptsTheMetricsTheConfigurationAndTheAlerts) {
  BuildAndWait("a", {});
  // These keep the names that prometheus-cpp gave them, which break promtool's rules.
  std::string ours;
  std::istringstream all(Metrics());
  for (std::string line; std::getline(all, line);)
    ours += Mentions(line, "exposer_") ? "" : line + "\n";
  ExpectSuccess(RunProgram({RequireProgram("promtool"), "check", "metrics"}, ours));
  ExpectSuccess(RunProgram({RequireProgram("promtool"), "check", "config",
                            SourcePath("deploy/prometheus/prometheus.yml")}));
  ExpectSuccess(RunProgram(
      {RequireProgram("promtool"), "test", "rules", SourcePath("tests/deploy/alerts_test.yml")}));
}

TEST_F(Monitoring, LogsSayWhoChangedWhatInJsonAndHoldNoKeyOrToken) {
  const std::string token = "a-secret-token-of-ours";
  Restart(SIGTERM, {"--log-format", "json", "--log-level", "debug", "--tokens",
                    folder().Write("tokens", "alice admin " + token)});
  const auto as = [&](const std::string& used, std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), {PlbfPath(), "--server", address()});
    RunProgram(arguments, "secret-key\n", {"PLBF_TOKEN=" + used});
  };
  as(token, {"build", "a", "--keys", "-"});
  as(token, {"add", "a", "secret-1", "secret-2"});
  as(token, {"add", "a\"\nsecret", "x"});
  as("a-wrong-secret-token", {"drop", "a"});
  as(token, {"drop", "a"});

  std::string messages;
  std::istringstream log(daemon().err());
  for (std::string line; std::getline(log, line);) {
    const nlohmann::json event = nlohmann::json::parse(line);
    messages += fmt::format("{} {}\n", event.at("level").get<std::string>(),
                            event.at("message").get<std::string>());
  }
  for (const char* part : {"info upload by alice from", "filter 'a', 2 keys, OK",
                           "info drop by alice", "debug refused a call"}) {
    EXPECT_TRUE(Mentions(messages, part));
  }
  EXPECT_FALSE(Mentions(messages, "secret")) << messages;
}

}  // namespace
}  // namespace plbf
