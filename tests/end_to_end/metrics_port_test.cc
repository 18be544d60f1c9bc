#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <deque>
#include <stdexcept>
#include <string>
#include <string_view>

#include <gtest/gtest.h>

#include "tests/end_to_end/daemon.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/end_to_end/process.h"
#include "tests/support/expect.h"
#include "tests/support/requirements.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using MetricsPort = DaemonTest;

// Connects to a port of 127.0.0.1, sends `text`, and then stays silent.
class IdleConnection {
 public:
  IdleConnection(const std::string& address, std::string_view text) {
    const sockaddr_in where = {.sin_family = AF_INET,
                               .sin_port = htons(std::stoi(address.substr(address.find(':') + 1))),
                               .sin_addr = {htonl(INADDR_LOOPBACK)}};
    if (connect(socket_, reinterpret_cast<const sockaddr*>(&where), sizeof(where)) != 0 ||
        send(socket_, text.data(), text.size(), 0) < 0) {
      throw std::runtime_error("cannot connect to " + address);
    }
  }
  IdleConnection(const IdleConnection&) = delete;
  IdleConnection& operator=(const IdleConnection&) = delete;
  ~IdleConnection() { close(socket_); }

  bool ClosedByServer() const {
    char byte = 0;
    return recv(socket_, &byte, 1, MSG_DONTWAIT) == 0;
  }

 private:
  int socket_ = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
};

TEST_F(MetricsPort, AnswersBesideIdleConnectionsAndClosesThem) {
  std::deque<IdleConnection> idle;
  for (int i = 0; i < 100; ++i) {
    idle.emplace_back(metrics_address(), "");
    idle.emplace_back(metrics_address(), "GET /metrics HTTP/1.1\r\nHost: ");
  }
  // Prometheus waits this long.
  const Outcome scrape = RunProgram({RequireProgram("curl"), "-sSf", "--max-time", "10",
                                     "http://" + metrics_address() + "/metrics"});
  EXPECT_TRUE(Mentions(scrape.out, "plbf_builds_total")) << scrape.err;
  for (const IdleConnection& connection : idle) {
    WaitUntil("an idle connection close", [&] { return connection.ClosedByServer(); });
  }
}

TEST_F(MetricsPort, ListensOnIpv6AndOnANamedHost) {
  Restart(SIGTERM, {"--metrics-listen", "localhost:0"});
  const std::string port = metrics_address().substr(metrics_address().find(':'));
  EXPECT_TRUE(Mentions(HttpGet("127.0.0.1" + port, "/metrics"), "plbf_builds_total"));

  if (!Mentions(ReadFile("/proc/net/if_inet6"), " lo\n")) SkipTest("loopback has no IPv6 address");
  Restart(SIGTERM, {"--metrics-listen", "[::1]:0"});
  EXPECT_TRUE(metrics_address().starts_with("[::1]:"));
  EXPECT_TRUE(Mentions(Metrics(), "plbf_builds_total"));
  ExpectRefusalToStart({"--metrics-listen", metrics_address()}, "the port is taken;");
}

TEST_F(MetricsPort, NamesAnAddressOfAnotherMachine) {
  // Reserved for documentation. Binding to it sends nothing.
  ExpectRefusalToStart({"--metrics-listen", "192.0.2.1:0"}, ": the address is not this machine's");
}

TEST_F(MetricsPort, CompressesOnRequestCountsScrapesAndServesNoOtherPath) {
  const Outcome scrape = RunProgram({RequireProgram("curl"), "-sSf", "--compressed", "--include",
                                     "http://" + metrics_address() + "/metrics"});
  for (const char* part : {"Content-Encoding: gzip", "Content-Type: text/plain",
                           "\nexposer_request_latencies_count 0\n"}) {
    EXPECT_TRUE(Mentions(scrape.out, part));
  }
  EXPECT_THROW(HttpGet(metrics_address(), "/other"), std::runtime_error);
  EXPECT_EQ(Metric("exposer_scrapes_total"), 1);
  EXPECT_GT(Metric("exposer_transferred_bytes_total"), 1000);
}

}  // namespace
}  // namespace plbf
