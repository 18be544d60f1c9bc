#include "server/metrics/listening_socket.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <memory>
#include <string>
#include <system_error>

#include <absl/status/status.h>
#include <netdb.h>

namespace plbf {
namespace {

absl::Status ListenError(int error) {
  if (error == EADDRINUSE) return absl::FailedPreconditionError("the port is taken");
  if (error == EADDRNOTAVAIL) {
    return absl::FailedPreconditionError("the address is not this machine's");
  }
  return absl::FailedPreconditionError(std::generic_category().message(error));
}

// A name such as localhost has addresses of both kinds, and more callers reach the IPv4 one.
const addrinfo* PreferIpv4(const addrinfo* first) {
  for (const addrinfo* entry = first; entry != nullptr; entry = entry->ai_next) {
    if (entry->ai_family == AF_INET) return entry;
  }
  return first;
}

absl::StatusOr<ListeningSocket> ListenOn(const addrinfo& where) {
  const int descriptor = socket(where.ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (descriptor < 0) return ListenError(errno);
  const int on = 1;
  const int off = 0;
  // After a restart, connections of the previous process may still hold the port.
  setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
  // [::] accepts IPv4 too, as it does for gRPC.
  const bool ipv6 = where.ai_family == AF_INET6;
  if (ipv6) setsockopt(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof(off));

  union {
    sockaddr any;
    sockaddr_in v4;
    sockaddr_in6 v6;
  } bound{};
  socklen_t size = sizeof(bound);
  if (bind(descriptor, where.ai_addr, where.ai_addrlen) != 0 ||
      listen(descriptor, SOMAXCONN) != 0 || getsockname(descriptor, &bound.any, &size) != 0) {
    const int error = errno;
    close(descriptor);
    return ListenError(error);
  }
  return ListeningSocket{descriptor, ntohs(ipv6 ? bound.v6.sin6_port : bound.v4.sin_port)};
}

}  // namespace

absl::StatusOr<ListeningSocket> Listen(const std::string& address) {
  const size_t colon = address.rfind(':');
  std::string host = address.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  const std::string port = address.substr(colon + 1);

  const addrinfo hints = {.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), port.c_str(), &hints, &found); error != 0) {
    return absl::FailedPreconditionError(std::string("cannot resolve the host: ") +
                                         gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> addresses(found, freeaddrinfo);
  return ListenOn(*PreferIpv4(found));
}

}  // namespace plbf
