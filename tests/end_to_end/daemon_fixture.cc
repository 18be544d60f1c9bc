#include "tests/end_to_end/daemon_fixture.h"

#include <cstddef>
#include <memory>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include <gtest/gtest.h>

#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/paths.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

std::optional<double> ScoreOf(const KeyList& list, size_t i) {
  return list.scores().empty() ? std::nullopt : std::optional(list.scores()[i]);
}

}  // namespace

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
  command.insert(command.end(), {PlbfdPath(), "--data-dir", folder_.Path(data), "--listen", listen,
                                 "--metrics-listen", "127.0.0.1:0"});
  command.insert(command.end(), flags.begin(), flags.end());
  return command;
}

void DaemonTest::ExpectRefusalToStart(const std::vector<std::string>& flags,
                                      std::string_view part) const {
  Daemon(DaemonCommand("unstarted", "127.0.0.1:0", flags)).ExpectRefusalToStart(part);
}

void DaemonTest::Start(const std::vector<std::string>& flags, const std::string& listen) {
  daemon_.reset();
  daemon_ = std::make_unique<Daemon>(DaemonCommand("data", listen, flags));
  daemon_->AwaitListening();
  client_ = Must(Client::Create({.server = address()}));
}

void DaemonTest::Restart(int signal, const std::vector<std::string>& flags) {
  Stop(signal);
  Start(flags, std::string(address()));
}

int DaemonTest::Stop(int signal) {
  daemon_->Signal(signal);
  return daemon_->Wait();
}

Outcome DaemonTest::Cli(std::vector<std::string> arguments, const std::string& input) const {
  arguments.insert(arguments.begin(), PlbfPath());
  return RunProgram(arguments, input, {"PLBF_SERVER=" + address()});
}

nlohmann::json DaemonTest::CliJson(std::vector<std::string> arguments,
                                   const std::string& input) const {
  arguments.insert(arguments.begin(), "--json");
  const Outcome outcome = Cli(arguments, input);
  if (outcome.status != 0) throw std::runtime_error(outcome.err);
  return nlohmann::json::parse(outcome.out);
}

BuildInfo Submit(const Client& client, const std::string& name, const DataSet& set,
                 const BuildOptions& options) {
  BuildUpload upload = client.StartBuild(name, options);
  AddAll(set, upload);
  return Must(upload.Commit());
}

std::string DaemonTest::Export(const std::string& name, const ExportOptions& options) const {
  std::ostringstream file;
  Must(client().ExportFilter(name, file, options));
  return file.str();
}

FilterInfo DaemonTest::BuildAndWait(const std::string& name, const DataSet& set,
                                    const BuildOptions& options) const {
  return Must(client().WaitForBuild(Submit(name, set, options).id)).result.value();
}

BuildInfo StartSlowBuild(const Client& client, const std::string& name) {
  BuildOptions options = {.plan = PaperOptions(Algorithm::kPlbf, 50)};
  options.plan.segments = 1300;
  BuildInfo build = Submit(client, name, ScoredSet(30'000, 30'000, 0), options);
  WaitUntil("the build plan",
            [&] { return Must(client.GetBuild(build.id)).phase == BuildPhase::kPlan; });
  return build;
}

std::vector<bool> Ask(const Client& client, const std::string& name, const KeyList& keys) {
  const KeyBatch batch = keys.batch();
  return Must(client.Query(name, batch.keys, batch.scores)).maybe;
}

}  // namespace plbf
