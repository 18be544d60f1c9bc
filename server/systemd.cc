#include "server/systemd.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <cstdlib>
#include <system_error>

#include <spdlog/spdlog.h>

namespace plbf {
namespace {

// Returns errno, or 0.
int SendDatagram(std::string_view path, std::string_view message) {
  sockaddr_un address = {.sun_family = AF_UNIX};
  if (path.size() >= sizeof(address.sun_path)) return ENAMETOOLONG;
  path.copy(address.sun_path, path.size());
  if (path.starts_with('@')) address.sun_path[0] = '\0';  // An abstract socket.

  const int descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (descriptor < 0) return errno;
  const ssize_t sent =
      sendto(descriptor, message.data(), message.size(), 0, reinterpret_cast<sockaddr*>(&address),
             offsetof(sockaddr_un, sun_path) + path.size());
  const int error = sent < 0 ? errno : 0;
  close(descriptor);
  return error;
}

}  // namespace

void NotifySystemd(std::string_view state) {
  const char* path = std::getenv("NOTIFY_SOCKET");
  if (path == nullptr || *path == '\0') return;
  if (const int error = SendDatagram(path, state); error != 0) {
    spdlog::warn("cannot send {} to NOTIFY_SOCKET: {}", state,
                 std::generic_category().message(error));
  }
}

}  // namespace plbf
