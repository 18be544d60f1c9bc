#include "client/library/connection.h"

#include <algorithm>
#include <utility>

#include <fmt/core.h>
#include <fmt/format.h>
#include <grpcpp/channel.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include "proto/grpc_status.h"
#include "proto/translate.h"

namespace plbf::internal {
namespace {

std::shared_ptr<grpc::Channel> OpenChannel(const std::string& server) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  // `http_proxy` would capture even a loopback address.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // Calls without a deadline rely on pings to notice a server that is gone.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // By default a restarted server can go unnoticed for two minutes.
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2'000);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // gRPC would keep a copy of every request, for retries that are never configured.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  return grpc::CreateCustomChannel(server, grpc::InsecureChannelCredentials(), arguments);
}

}  // namespace

Connection::Connection(ClientOptions options)
    : options_(std::move(options)),
      channel_(OpenChannel(options_.server)),
      admin_(v1::AdminService::NewStub(channel_)),
      queries_(v1::QueryService::NewStub(channel_)) {}

Connection::Admin& Connection::admin() const {
  HelpReconnect();
  return *admin_;
}

Connection::Queries& Connection::queries() const {
  HelpReconnect();
  return *queries_;
}

// gRPC connects on threads that wait for it, and calls that fail at once never do. Without this, a
// server that is back goes unnoticed for up to five seconds.
void Connection::HelpReconnect() const {
  if (channel_->GetState(/*try_to_connect=*/false) != GRPC_CHANNEL_TRANSIENT_FAILURE) return;
  channel_->WaitForConnected(std::chrono::system_clock::now() + std::chrono::milliseconds(10));
}

absl::Status Connection::Explain(const grpc::Status& status) const {
  if (status.error_code() == grpc::StatusCode::DEADLINE_EXCEEDED) {
    return absl::DeadlineExceededError(fmt::format("the server at {} did not answer within {} ms",
                                                   options_.server, options_.timeout.count()));
  }
  if (status.error_code() != grpc::StatusCode::UNAVAILABLE) return FromGrpc(status);
  if (channel_->GetState(/*try_to_connect=*/false) == GRPC_CHANNEL_TRANSIENT_FAILURE) {
    return absl::UnavailableError(
        fmt::format("cannot reach a server at {}; check the address, or start one with `plbfd`",
                    options_.server));
  }
  return absl::UnavailableError(
      fmt::format("the server at {} is unavailable: {}", options_.server, status.error_message()));
}

std::string ToText(std::string_view name) {
  std::string text(name);
  std::replace_if(
      text.begin(), text.end(), [](unsigned char byte) { return byte >= 0x80; }, '?');
  return text;
}

}  // namespace plbf::internal
