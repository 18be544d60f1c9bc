#include "tests/end_to_end/daemon_fixture.h"

#include "tests/support/filters.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

// The text from just after `marker` up to the next comma, quote or line end, once that has been
// written.
std::string ValueAfter(const std::string& text, const std::string& marker) {
  const size_t at = text.find(marker);
  if (at == std::string::npos) return "";
  const size_t begin = at + marker.size();
  const size_t end = text.find_first_of(",\"\n", begin);
  return end == std::string::npos ? "" : text.substr(begin, end - begin);
}

std::optional<double> ScoreOf(const KeyList& list, size_t i) {
  return list.scores().empty() ? std::nullopt : std::optional(list.scores()[i]);
}

}  // namespace

Outcome RunProgram(const std::vector<std::string>& arguments, const std::string& input,
                   const std::vector<std::string>& environment) {
  Process process(arguments, input, environment);
  return {process.Wait(), process.out(), process.err()};
}

void ExpectFailure(const Outcome& outcome, int status, std::string_view part) {
  EXPECT_EQ(outcome.status, status) << outcome.err;
  EXPECT_EQ(outcome.out, "");
  EXPECT_TRUE(Mentions(outcome.err, part));
}

void AddAll(const DataSet& set, BuildUpload& upload) {
  for (size_t i = 0; i < set.keys.size(); ++i) {
    upload.AddKey(set.keys.keys()[i], ScoreOf(set.keys, i));
  }
  for (size_t i = 0; i < set.non_keys.size(); ++i) {
    upload.AddNonKey(set.non_keys.keys()[i], ScoreOf(set.non_keys, i));
  }
}

std::vector<bool> AllMaybe(const KeyList& keys) {
  std::vector<bool> answers(keys.size(), true);
  return answers;
}

std::vector<std::string> DaemonTest::DaemonCommand(const std::string& data,
                                                   const std::string& listen,
                                                   const std::vector<std::string>& flags) const {
  std::vector<std::string> command = launcher_;
  command.insert(command.end(), {PLBFD_PATH, "--data-dir", folder_.Path(data), "--listen", listen,
                                 "--metrics-listen", "127.0.0.1:0"});
  command.insert(command.end(), flags.begin(), flags.end());
  return command;
}

void DaemonTest::ExpectRefusalToStart(const std::vector<std::string>& flags,
                                      std::string_view part) const {
  Process refused(DaemonCommand("unstarted", "127.0.0.1:0", flags));
  WaitUntil("plbfd decide",
            [&] { return !refused.Running() || Mentions(refused.err(), "listening"); });
  ASSERT_FALSE(refused.Running()) << part;
  EXPECT_TRUE(refused.Wait() == 1 || refused.Wait() == 2);
  EXPECT_TRUE(Mentions(refused.err(), part));
  EXPECT_EQ(refused.err().find('\n'), refused.err().size() - 1) << refused.err();
}

void DaemonTest::Start(const std::vector<std::string>& flags, const std::string& listen) {
  daemon_.reset();
  daemon_ = std::make_unique<Process>(DaemonCommand("data", listen, flags));
  WaitUntil("plbfd listen", [&] {
    if (!daemon_->Running()) throw std::runtime_error("plbfd ended: " + daemon_->err());
    metrics_address_ = ValueAfter(daemon_->err(), "metrics on ");
    return !metrics_address_.empty();
  });
  address_ = ValueAfter(daemon_->err(), "listening on ");
  client_ = Must(Client::Create({.server = address_}));
}

void DaemonTest::Restart(int signal, const std::vector<std::string>& flags) {
  Stop(signal);
  Start(flags, std::string(address_));
}

int DaemonTest::Stop(int signal) {
  daemon_->Signal(signal);
  return daemon_->Wait();
}

Outcome DaemonTest::Cli(std::vector<std::string> arguments, const std::string& input) const {
  arguments.insert(arguments.begin(), PLBF_PATH);
  return RunProgram(arguments, input, {"PLBF_SERVER=" + address_});
}

nlohmann::json DaemonTest::CliJson(std::vector<std::string> arguments,
                                   const std::string& input) const {
  arguments.insert(arguments.begin(), "--json");
  const Outcome outcome = Cli(arguments, input);
  if (outcome.status != 0) throw std::runtime_error(outcome.err);
  return nlohmann::json::parse(outcome.out);
}

std::string DaemonTest::Metrics() const {
  const Outcome scrape = RunProgram({CURL_PATH, "-sSf", "http://" + metrics_address_ + "/metrics"});
  if (scrape.status != 0) throw std::runtime_error(scrape.err);
  return scrape.out;
}

std::optional<double> DaemonTest::Metric(const std::string& series) const {
  const std::string value = ValueAfter(Metrics(), "\n" + series + " ");
  return value.empty() ? std::nullopt : std::optional(std::stod(value));
}

BuildInfo DaemonTest::Submit(const std::string& name, const DataSet& set,
                             const BuildOptions& options) const {
  BuildUpload upload = client().StartBuild(name, options);
  AddAll(set, upload);
  return Must(upload.Commit());
}

FilterInfo DaemonTest::BuildAndWait(const std::string& name, const DataSet& set) const {
  return Must(client().WaitForBuild(Submit(name, set).id)).result.value();
}

BuildInfo DaemonTest::StartSlowBuild(const std::string& name) const {
  BuildOptions options = {.plan = PaperOptions(Algorithm::kPlbf, 50)};
  options.plan.segments = 1300;
  BuildInfo build = Submit(name, ScoredSet(30'000, 30'000, 0), options);
  WaitUntil("the build plan",
            [&] { return Must(client().GetBuild(build.id)).phase == BuildPhase::kPlan; });
  return build;
}

std::vector<bool> DaemonTest::Ask(const std::string& name, const KeyList& keys) const {
  const KeyBatch batch = keys.batch();
  return Must(client().Query(name, batch.keys, batch.scores)).maybe;
}

}  // namespace plbf
