#ifndef PLBF_SERVER_RPC_CLOSE_PORT_H_
#define PLBF_SERVER_RPC_CLOSE_PORT_H_

namespace plbf {

// Stops this process from listening on a TCP port, and ends the connections to it. Their owner sees
// the end of its input, and still closes the descriptors.
void ClosePort(int port);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_CLOSE_PORT_H_
