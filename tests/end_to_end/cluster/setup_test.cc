// Joining and leaving, credentials and TLS.

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <sstream>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "core/parallel/periodic_task.h"
#include "plbf/client.h"
#include "tests/end_to_end/certificates.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/end_to_end/cluster/nats_operator.h"
#include "tests/end_to_end/reserved_port.h"
#include "tests/support/expect.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using ClusterSetup = SmallClusterTest;

TEST_F(ClusterSetup, FiltersMoveFromOneMachineToAClusterAndBack) {
  LaunchAlone(0).AwaitListening();
  KeyList keys = RandomKeys(50'000, 1);
  const KeyList added = RandomKeys(100, 2);
  BuildExact(ClientOf({0}), "a", keys);
  Must(ClientOf({0}).AddKeys("a", added.batch().keys));
  keys.Append(added);
  std::stringstream file;
  Must(ClientOf({0}).ExportFilter("a", file, {.with_records = true}));
  Launch(0).ExpectRefusalToStart("plbf import");

  Start(1);
  Must(ClientOf({1}).ImportFilter("a", file));
  Start(2, {"--compact-after-seconds", "100000"});
  EXPECT_TRUE(Ask(ClientOf({2}), "a", keys) == AllMaybe(keys));
  WaitUntil("its own copy", [&] { return replica(2).Metric("plbf_replica_missing_bytes") == 0; });
  Kill(2);
  const Position missed = Must(ClientOf({1}).AddKeys("a", added.batch().keys));
  nats().Kill(0);

  LaunchAlone(2).ExpectRefusalToStart("--leave-cluster");
  LaunchAlone(2, {"--leave-cluster"}).AwaitListening();
  LaunchAlone(2).AwaitListening();
  EXPECT_EQ(Must(ClientOf({2}).CompactFilter("a")).key_count, keys.size());
  EXPECT_TRUE(Ask(ClientOf({2}), "a", keys) == AllMaybe(keys));
  EXPECT_TRUE(
      FailsWith(ClientOf({2}).Query("a", added.batch().keys, {}, {.min_position = missed}).status(),
                absl::StatusCode::kDataLoss, "min_position"));
}

TEST_F(ClusterSetup, AFolderThatAStandaloneDaemonLeftEmptyCanJoin) {
  LaunchAlone(0).AwaitListening();
  std::stringstream file;
  Start(1);
  const KeyList keys = RandomKeys(10, 1);
  BuildExact(ClientOf({1}), "a", keys);
  Must(ClientOf({1}).ExportFilter("a", file));
  Must(ClientOf({0}).ImportFilter("b", file));
  Must(ClientOf({0}).DeleteFilter("b"));
  Start(0);
  EXPECT_EQ(Ask(ClientOf({0}), "a", keys), AllMaybe(keys));
}

TEST_F(ClusterSetup, NatsMayAskForTlsACertificateAndAPassword) {
  for (const char* name : {"authority", "stranger"}) MakeCertificate(folder(), name);
  for (const char* name : {"server", "replica"}) MakeCertificate(folder(), name, "authority");
  const auto path = [&](const char* name) { return folder().Path(name); };
  const NatsServers guarded(
      1, fmt::format(R"(
      authorization {{ user: plbf, password: hunter2 }}
      tls {{ cert_file: "{}", key_file: "{}", ca_file: "{}", verify: true }})",
                     path("server.pem"), path("server.key"), path("authority.pem")));
  const std::string port = guarded.address(0).substr(guarded.address(0).find(':'));
  const auto launch = [&](const std::string& password, const char* authority) -> Daemon& {
    return Launch(
        0, {"--nats", "tls://plbf:" + password + "@localhost" + port, "--nats-ca", path(authority),
            "--nats-cert", path("replica.pem"), "--nats-key", path("replica.key")});
  };
  launch("wrong", "authority.pem").ExpectRefusalToStart("credentials");
  launch("hunter2", "stranger.pem").ExpectRefusalToStart("TLS");
  launch("hunter2", "replica.key").ExpectRefusalToStart("--nats-ca");
  launch("hunter2", "authority.pem").AwaitListening();
  EXPECT_EQ(BuildExact(ClientOf({0}), "a", RandomKeys(100'000, 1)).key_count, 100'000);
  EXPECT_FALSE(Mentions(replica(0).err(), "hunter2"));
}

// Greets each client as a NATS server that requires TLS does, and then says nothing.
class SilentTlsServer {
 public:
  SilentTlsServer() { listen(port_.descriptor(), 16); }
  SilentTlsServer(const SilentTlsServer&) = delete;
  SilentTlsServer& operator=(const SilentTlsServer&) = delete;
  ~SilentTlsServer() { HangUp(); }

  void HangUp() {
    for (const int client : std::exchange(clients_, {})) close(client);
  }

  const std::string& address() const { return port_.address(); }

  // Returns once a new client has begun its handshake.
  void AwaitHandshake() {
    const auto await_input = [](int descriptor) {
      pollfd wanted = {.fd = descriptor, .events = POLLIN};
      WaitUntil("a client", [&] { return poll(&wanted, 1, 0) == 1; });
    };
    await_input(port_.descriptor());
    clients_.push_back(accept4(port_.descriptor(), nullptr, nullptr, SOCK_CLOEXEC));
    constexpr std::string_view kInfo = "INFO {\"tls_required\":true,\"max_payload\":1048576}\r\n";
    send(clients_.back(), kInfo.data(), kInfo.size(), MSG_NOSIGNAL);
    await_input(clients_.back());
  }

 private:
  ReservedPort port_;
  std::vector<int> clients_;
};

TEST_F(ClusterSetup, APeerThatIsSilentInTheTlsHandshakeBlocksNothing) {
  SilentTlsServer silent;
  Daemon& daemon = Launch(0, {"--nats", "tls://" + silent.address()});
  WaitUntil("it give up", [&] {
    silent.AwaitHandshake();
    return Mentions(daemon.err(), "silent in the TLS handshake");
  });
  WaitUntil("it try again", [&] {
    silent.HangUp();
    silent.AwaitHandshake();
    return Mentions(daemon.err(), "hung up in the TLS handshake");
  });
  daemon.Signal(SIGTERM);
  EXPECT_EQ(daemon.Wait(), 0);
}

TEST_F(ClusterSetup, UnsupportedTlsSettingsAreNamed) {
  // With handshake_first, a server waits for the client to speak.
  const SilentTlsServer waiting;
  Launch(0, {"--nats", "tls://" + waiting.address()});
  WaitUntil("a warning", [&] { return Mentions(replica(0).err(), "handshake_first"); });
  Launch(0, {"--nats", "tls://" + nats().address(0)}).ExpectRefusalToStart("allow_non_tls");
}

TEST_F(ClusterSetup, AnUnsafeVersionOrNumberOfCopiesGetsAWarning) {
  // The installed server may be a safe one, so this one greets each client and hangs up.
  const ReservedPort unsafe;
  listen(unsafe.descriptor(), 16);
  const PeriodicTask greeter(std::chrono::milliseconds(10), [&](const std::stop_token&) {
    pollfd wanted = {.fd = unsafe.descriptor(), .events = POLLIN};
    if (poll(&wanted, 1, 0) != 1) return;
    const int client = accept4(unsafe.descriptor(), nullptr, nullptr, SOCK_CLOEXEC);
    constexpr std::string_view kInfo = "INFO {\"version\":\"2.10.21\"}\r\n";
    send(client, kInfo.data(), kInfo.size(), MSG_NOSIGNAL);
    close(client);
  });
  Start(0, {"--nats", nats().urls() + ",nats://" + unsafe.address()});
  WaitUntil("a warning", [&] { return Mentions(replica(0).err(), "plbf_log is unsafe"); });
  WaitUntil("a warning", [&] {
    return Mentions(replica(0).err(), unsafe.address() + " is unsafe: version 2.10.21");
  });
}

TEST_F(ClusterSetup, CredentialsNeedOnlyTheDocumentedSubjects) {
  const NatsOperator trusted("trusted");
  const NatsServers guarded(1, trusted.ServerSettings());
  const auto launch = [&](size_t place, const NatsOperator& issuer) -> Daemon& {
    const std::string file =
        folder().Write(fmt::format("{}.creds", place),
                       issuer.Credentials({"plbf.>", "$JS.API.>"}, {"plbf.news", "_INBOX.>"}));
    return Launch(place, {"--nats", guarded.urls(), "--nats-creds", file});
  };
  Launch(0, {"--nats", guarded.urls()}).ExpectRefusalToStart("credentials");
  launch(0, NatsOperator("stranger")).ExpectRefusalToStart("credentials");

  launch(0, trusted).AwaitListening();
  KeyList keys = RandomKeys(100'000, 1);
  const KeyList added = RandomKeys(100, 2);
  BuildExact(ClientOf({0}), "a", keys);
  Must(ClientOf({0}).AddKeys("a", added.batch().keys));
  keys.Append(added);
  launch(1, trusted).AwaitListening();
  EXPECT_EQ(Must(ClientOf({1}).CompactFilter("a")).key_count, keys.size());
  EXPECT_TRUE(Ask(ClientOf({1}), "a", keys) == AllMaybe(keys));
  EXPECT_FALSE(Mentions(guarded.log(0), "Violation"));
}

TEST(ClusterCredentials, ThatAreValidAreNeverRefused) {
  const NatsOperator trusted("trusted");
  const NatsServers guarded(1, trusted.ServerSettings());
  const ScratchFolder folder;
  const ClusterOptions options = {
      .urls = {guarded.urls()},
      .credentials_file = folder.Write("creds", trusted.Credentials({"plbf.>"}, {"_INBOX.>"}))};
  // A single attempt of libnats 3.4 fails about once in 256.
  for (int i = 0; i < 800; ++i) Must(NatsLink::Connect(options));
}

TEST_F(ClusterSetup, AWrongFlagIsNamed) {
  LaunchAlone(0, {"--nats", nats().urls()}).ExpectRefusalToStart("--nats-replicas 1");
  Launch(0, {"--nats", "nats://user:hunter2@127.0.0.1:port"}).ExpectRefusalToStart("--nats");
  EXPECT_FALSE(Mentions(replica(0).err(), "hunter2"));
  Launch(0, {"--nats", ""}).ExpectRefusalToStart("--nats");
  Launch(0, {"--nats-name", "a.b"}).ExpectRefusalToStart("--nats-name");
  Launch(0, {"--nats-creds", folder().Path("none")}).ExpectRefusalToStart("--nats-creds");
  Launch(0, {"--leave-cluster"}).ExpectRefusalToStart("--leave-cluster");
  LaunchAlone(0, {"--max-staleness-seconds", "5"}).ExpectRefusalToStart("--nats");
  EXPECT_TRUE(IsInvalid(Client::Create({.server = "127.0.0.1:1,"}).status(), "empty"));
}

}  // namespace
}  // namespace plbf
