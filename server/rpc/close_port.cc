#include "server/rpc/close_port.h"

#include <netinet/in.h>
#include <sys/socket.h>

#include <filesystem>
#include <system_error>

#include <absl/strings/numbers.h>

namespace plbf {
namespace {

// Returns 0 for any descriptor but an IP socket's.
int LocalPortOf(int descriptor) {
  sockaddr_in6 address = {};  // sockaddr_in has its port in the same place.
  socklen_t size = sizeof(address);
  if (getsockname(descriptor, reinterpret_cast<sockaddr*>(&address), &size) != 0) return 0;
  const bool is_ip = address.sin6_family == AF_INET || address.sin6_family == AF_INET6;
  return is_ip ? ntohs(address.sin6_port) : 0;
}

void ShutDownSocketsOf(int port) {
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", ignored)) {
    int descriptor = 0;
    if (absl::SimpleAtoi(entry.path().filename().string(), &descriptor) &&
        LocalPortOf(descriptor) == port) {
      shutdown(descriptor, SHUT_RDWR);
    }
  }
}

}  // namespace

void ClosePort(int port) {
  ShutDownSocketsOf(port);
  ShutDownSocketsOf(port);  // For connections that were accepted during the first pass.
}

}  // namespace plbf
