// The daemon's side of Type=notify. scripts/check-release runs the unit under a real systemd.

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstddef>
#include <stdexcept>
#include <string>

#include <gtest/gtest.h>

#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/requirements.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Systemd = DaemonTest;

class NotifySocket {
 public:
  // A name that begins with '@' is an abstract socket.
  explicit NotifySocket(const std::string& name) {
    sockaddr_un address = {.sun_family = AF_UNIX};
    const size_t length = name.copy(address.sun_path, sizeof(address.sun_path));
    if (name.starts_with('@')) address.sun_path[0] = '\0';
    if (bind(socket_, reinterpret_cast<sockaddr*>(&address),
             offsetof(sockaddr_un, sun_path) + length) != 0) {
      throw std::runtime_error("cannot bind " + name);
    }
  }
  NotifySocket(const NotifySocket&) = delete;
  NotifySocket& operator=(const NotifySocket&) = delete;
  ~NotifySocket() { close(socket_); }

  // Empty if no message is waiting.
  std::string Receive() const {
    std::array<char, 256> message{};
    recv(socket_, message.data(), message.size() - 1, MSG_DONTWAIT);
    return message.data();
  }

 private:
  int socket_ = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
};

TEST_F(Systemd, HearsThatTheDaemonIsReadyOnlyOnceItListens) {
  for (const std::string& name : {folder().Path("notify"), "@" + folder().Path("notify")}) {
    const NotifySocket systemd(name);
    SetLauncher({RequireProgram("env"), "NOTIFY_SOCKET=" + name});
    Start();
    ExpectRefusalToStart({"--listen", address()}, "cannot listen");
    EXPECT_EQ(Stop(SIGTERM), 0);
    // Nothing came from the daemon that could not listen.
    EXPECT_EQ(systemd.Receive(), "READY=1");
    EXPECT_EQ(systemd.Receive(), "STOPPING=1");
    EXPECT_EQ(systemd.Receive(), "");
  }
}

TEST_F(Systemd, AMissingSocketIsOnlyAWarning) {
  SetLauncher({RequireProgram("env"), "NOTIFY_SOCKET=" + folder().Path("absent")});
  Start();
  WaitUntil("a warning", [&] { return Mentions(daemon().err(), "cannot send READY=1"); });
  EXPECT_EQ(Cli({"health"}).out, "serving\n");
}

}  // namespace
}  // namespace plbf
