#ifndef PLBF_SERVER_METRICS_LISTENING_SOCKET_H_
#define PLBF_SERVER_METRICS_LISTENING_SOCKET_H_

#include <string>

#include <absl/status/statusor.h>

namespace plbf {

struct ListeningSocket {
  int descriptor = -1;  // The caller closes it.
  int port = 0;
};

// Listens on HOST:PORT, where HOST is a name, an IPv4 address, or an IPv6 address in brackets.
// Port 0 takes a free port. An error gives only the cause, without the address.
absl::StatusOr<ListeningSocket> Listen(const std::string& address);

}  // namespace plbf

#endif  // PLBF_SERVER_METRICS_LISTENING_SOCKET_H_
