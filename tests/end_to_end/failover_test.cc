// Runs the cases of tests/data/failover.json, which the Python and Go clients run too.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <fstream>
#include <initializer_list>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include <absl/strings/str_join.h>
#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "core/parallel/mutex.h"
#include "core/status/status.h"
#include "plbf/client.h"
#include "plbf/v1/query_service.grpc.pb.h"
#include "proto/release.h"
#include "proto/translate.h"
#include "tests/end_to_end/in_process_server.h"
#include "tests/support/must.h"
#include "tests/support/paths.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

Position PositionOfCase(const nlohmann::json& fields) {
  if (fields.is_null()) return {};
  return {
      .filter_id = fields["filter_id"], .offset = fields["offset"], .sequence = fields["sequence"]};
}

// What the fake servers of one case reply, and what they have received in the current call.
struct FailoverScript {
  struct Attempts {
    std::string route;
    std::set<std::string> request_ids;
    std::vector<Position> min_positions;
  };

  Mutex mutex;
  nlohmann::json call PLBF_GUARDED_BY(mutex);
  Attempts attempts PLBF_GUARDED_BY(mutex);
  std::map<const void*, char> letters PLBF_GUARDED_BY(mutex);
};

class ScriptedService final : public v1::QueryService::Service {
 public:
  explicit ScriptedService(FailoverScript& script) : script_(script) {}

  grpc::Status Query(grpc::ServerContext* context, const v1::QueryRequest* request,
                     v1::QueryResponse* response) override {
    MutexLock lock(script_.mutex);
    script_.attempts.min_positions.push_back(FromProto(request->min_position()));
    const size_t attempt = script_.attempts.route.size();
    response->set_maybe_bitmap(
        {attempt == script_.call.value("answered_by", attempt) ? '\1' : '\0'});
    lock.unlock();
    return Reply(*context, response);
  }

  grpc::Status AddKeys(grpc::ServerContext* context, const v1::ChangeKeysRequest* request,
                       v1::ChangeKeysResponse* response) override {
    MutexLock lock(script_.mutex);
    script_.attempts.request_ids.insert(request->request_id());
    *response->mutable_position() = ToProto(Position{
        .filter_id = 1, .offset = 1, .sequence = script_.call.value("sequence", uint64_t{0})});
    lock.unlock();
    return Reply(*context);
  }

 private:
  grpc::Status Reply(grpc::ServerContext& context, v1::QueryResponse* answers = nullptr) {
    context.AddInitialMetadata(kReleaseKey, ThisRelease().name());
    MutexLock lock(script_.mutex);
    const auto next_letter = static_cast<char>('a' + script_.letters.size());
    const size_t attempt = script_.attempts.route.size();
    script_.attempts.route += script_.letters.emplace(this, next_letter).first->second;
    const nlohmann::json& replies = script_.call["replies"];
    const std::string reply = attempt < replies.size() ? replies[attempt].get<std::string>() : "";
    lock.unlock();
    if (answers != nullptr && reply.starts_with("STALE ")) {
      answers->set_staleness_seconds(std::stod(reply.substr(reply.find(' '))));
      return grpc::Status::OK;
    }
    if (reply == "SILENCE") {
      WaitUntil("the client give up", [&] { return context.IsCancelled(); });
      return {grpc::StatusCode::DEADLINE_EXCEEDED, "scripted"};
    }
    for (int code = 0; code <= grpc::StatusCode::UNAUTHENTICATED; ++code) {
      if (reply == absl::StatusCodeToString(static_cast<absl::StatusCode>(code))) {
        return {static_cast<grpc::StatusCode>(code), "scripted"};
      }
    }
    return {grpc::StatusCode::INTERNAL, "no reply is left"};
  }

  FailoverScript& script_;
};

absl::Status MakeScriptedCall(const Client& client, const nlohmann::json& call) {
  const std::vector<std::string_view> keys = {"key"};
  const QueryOptions options = {.min_position =
                                    PositionOfCase(call.value("min_position", nlohmann::json()))};
  if (call["call"] == "add") return client.AddKeys("a", keys).status();
  if (call["call"] == "query") {
    PLBF_ASSIGN_OR_RETURN(const Answers answers, client.Query("a", keys, {}, options));
    EXPECT_TRUE(answers.maybe.front());
  } else {
    PLBF_ASSIGN_OR_RETURN(const bool maybe, client.Contains("a", keys.front(), {}, options));
    EXPECT_TRUE(maybe);
  }
  return absl::OkStatus();
}

void RunFailoverCase(const nlohmann::json& test) {
  FailoverScript script;
  std::deque<ScriptedService> services;
  std::deque<InProcessServer> servers;
  std::vector<std::string> addresses;
  while (addresses.size() < test["servers"]) {
    addresses.push_back(
        servers.emplace_back(std::initializer_list<grpc::Service*>{&services.emplace_back(script)})
            .address());
  }
  const Client client = Must(
      Client::Create({.server = absl::StrJoin(addresses, ","),
                      .timeout = std::chrono::milliseconds(test.value("timeout_ms", 30'000))}));

  for (const nlohmann::json& call : test["calls"]) {
    MutexLock lock(script.mutex);
    script.call = call;
    script.attempts = {};
    lock.unlock();
    const absl::Status result = MakeScriptedCall(client, call);
    lock.lock();
    EXPECT_EQ(absl::StatusCodeToString(result.code()), call.value("result", "")) << result;
    EXPECT_EQ(script.attempts.route, call.value("route", ""));
    EXPECT_EQ(script.attempts.request_ids.size(), call["call"] == "add" ? 1 : 0);
    for (const Position sent : script.attempts.min_positions) {
      EXPECT_EQ(sent, PositionOfCase(call.value("sends_min_position", nlohmann::json())));
    }
  }
}

TEST(Failover, FollowsTheTableThatAllClientsShare) {
  const auto table = nlohmann::json::parse(std::ifstream(SourcePath("tests/data/failover.json")));
  ASSERT_FALSE(table["cases"].empty());
  for (const nlohmann::json& test : table["cases"]) {
    SCOPED_TRACE(test["name"]);
    RunFailoverCase(test);
  }
}

}  // namespace
}  // namespace plbf
