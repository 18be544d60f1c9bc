#ifndef PLBF_SERVER_SYSTEMD_H_
#define PLBF_SERVER_SYSTEMD_H_

#include <string_view>

namespace plbf {

// Sends a state such as "READY=1" to systemd, as sd_notify(3) does. Does nothing unless
// NOTIFY_SOCKET is set. The protocol is a single datagram, which is not worth linking libsystemd.
void NotifySystemd(std::string_view state);

}  // namespace plbf

#endif  // PLBF_SERVER_SYSTEMD_H_
