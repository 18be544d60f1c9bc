// A real watcher against a scripted server. Only lower bounds on time are asserted, so a slow
// machine cannot fail these tests.

#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>

#include <fmt/format.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_posix.h>
#include <gtest/gtest.h>

#include "plbf/client.h"
#include "plbf/v1/query_service.grpc.pb.h"
#include "plbf/watched_filter.h"
#include "proto/release.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

// The server's side of one WatchFilter call.
struct ScriptedWatchCall {
  void SendSnapshot() const {
    const std::string bytes = SnapshotOf(Build(RandomSet(10, 0, 0)));
    v1::WatchFilterResponse message;
    message.mutable_snapshot()->set_id(1);
    message.mutable_snapshot()->set_size_bytes(bytes.size());
    writer.Write(message);
    message.set_chunk(bytes);
    writer.Write(message);
  }

  // A test waits for `sequence` to know that the watcher has read this message.
  void SendCaughtUp(double call_seconds, uint64_t sequence) const {
    v1::WatchFilterResponse message;
    message.mutable_caught_up()->set_call_seconds(call_seconds);
    message.set_sequence(sequence);
    writer.Write(message);
  }

  void StayOpen() const {
    WaitUntil("the watcher leave", [&] { return context.IsCancelled(); });
  }

  int number;  // From 1.
  grpc::ServerContext& context;
  const v1::WatchFilterRequest& request;
  grpc::ServerWriter<v1::WatchFilterResponse>& writer;
};

class ScriptedWatchServer final : public v1::QueryService::Service {
 public:
  // A call fails with UNAVAILABLE when `script` returns. The server accepts connections itself, so
  // that it can delay the handshake, for which the client's first call must wait.
  explicit ScriptedWatchServer(std::function<void(const ScriptedWatchCall&)> script,
                               std::chrono::milliseconds handshake_delay = {})
      : script_(std::move(script)) {
    Listen();
    server_ = grpc::ServerBuilder().RegisterService(this).BuildAndStart();
    acceptor_ = std::thread([this, handshake_delay] {
      for (;;) {
        const int connection = accept4(listener_, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (connection < 0) return;
        std::this_thread::sleep_for(handshake_delay);
        grpc::AddInsecureChannelFromFd(server_.get(), connection);
      }
    });
  }
  ScriptedWatchServer(const ScriptedWatchServer&) = delete;
  ScriptedWatchServer& operator=(const ScriptedWatchServer&) = delete;

  ~ScriptedWatchServer() override {
    shutdown(listener_, SHUT_RDWR);  // Makes accept4() fail.
    acceptor_.join();
    close(listener_);
    server_->Shutdown();
  }

  // Returns once the copy has reached `sequence`.
  WatchedFilter WatchUntil(uint64_t sequence) const {
    const Client client = Must(Client::Create({.server = fmt::format("127.0.0.1:{}", port_)}));
    WatchedFilter copy = Must(client.Watch("a"));
    Must(copy.WaitFor({.sequence = sequence}, std::chrono::minutes(2)));
    return copy;
  }

  grpc::Status WatchFilter(grpc::ServerContext* context, const v1::WatchFilterRequest* request,
                           grpc::ServerWriter<v1::WatchFilterResponse>* writer) override {
    context->AddInitialMetadata(kReleaseKey, ThisRelease().name());
    script_({++calls_, *context, *request, *writer});
    return {grpc::StatusCode::UNAVAILABLE, "the script has ended"};
  }

 private:
  void Listen() {
    sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof(address);
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    if (bind(listener_, generic, size) != 0 || listen(listener_, SOMAXCONN) != 0 ||
        getsockname(listener_, generic, &size) != 0) {
      throw std::runtime_error("cannot listen on a loopback port");
    }
    port_ = ntohs(address.sin_port);
  }

  const std::function<void(const ScriptedWatchCall&)> script_;
  std::atomic<int> calls_ = 0;
  const int listener_ = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  int port_ = 0;
  std::unique_ptr<grpc::Server> server_;
  std::thread acceptor_;
};

// A staleness that ignored this delay would be far below it.
constexpr std::chrono::milliseconds kScriptedDelay(500);

TEST(WatchStaleness, IncludesTheTimeThatTheCallTookToReachTheServer) {
  const auto script = [](const ScriptedWatchCall& call) {
    call.SendSnapshot();
    call.SendCaughtUp(0, 1);
    call.StayOpen();
  };
  ScriptedWatchServer server(script, /*handshake_delay=*/kScriptedDelay);
  EXPECT_GE(server.WatchUntil(1).staleness(), kScriptedDelay);
}

TEST(WatchStaleness, IncludesTheTimeBeforeTheFirstMessage) {
  ScriptedWatchServer server([](const ScriptedWatchCall& call) {
    std::this_thread::sleep_for(kScriptedDelay);
    call.SendSnapshot();
    call.SendCaughtUp(0, 1);
    call.StayOpen();
  });
  EXPECT_GE(server.WatchUntil(1).staleness(), kScriptedDelay);
}

TEST(WatchStaleness, IncludesTheTimeThatAMessageWasDelayed) {
  ScriptedWatchServer server([](const ScriptedWatchCall& call) {
    call.SendSnapshot();
    call.SendCaughtUp(0, 1);
    std::this_thread::sleep_for(kScriptedDelay);
    call.SendCaughtUp(0, 2);
    call.StayOpen();
  });
  EXPECT_GE(server.WatchUntil(2).staleness(), kScriptedDelay);
}

TEST(WatchStaleness, IncludesTheLagOfTheReplicaAfterAReconnect) {
  ScriptedWatchServer server([](const ScriptedWatchCall& call) {
    call.SendSnapshot();
    call.SendCaughtUp(call.number == 1 ? 0 : -3600, call.number);
    if (call.number > 1) call.StayOpen();
  });
  EXPECT_GE(server.WatchUntil(2).staleness(), std::chrono::hours(1));
}

TEST(WatchStaleness, ResumesOnANewCallAfterLaggingForMinutes) {
  ScriptedWatchServer server([](const ScriptedWatchCall& call) {
    if (call.number == 1) {
      call.SendSnapshot();
      call.SendCaughtUp(-3600, 1);
      call.SendCaughtUp(-3000, 2);
    } else {
      EXPECT_EQ(call.request.snapshot_id(), 1);
      EXPECT_EQ(call.request.min_position().sequence(), 2);
      call.SendCaughtUp(0, 3);
    }
    call.StayOpen();
  });
  EXPECT_TRUE(server.WatchUntil(3).status().ok());
}

}  // namespace
}  // namespace plbf
