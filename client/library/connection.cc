#include "client/library/connection.h"

#include <algorithm>
#include <chrono>
#include <fstream>
#include <optional>
#include <utility>

#include <fmt/format.h>
#include <google/protobuf/wrappers.pb.h>
#include <grpcpp/channel.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/security/credentials.h>

#include "core/status/status.h"
#include "proto/grpc_status.h"
#include "proto/release.h"
#include "proto/translate.h"

namespace plbf::internal {
namespace {

std::shared_ptr<grpc::Channel> OpenChannel(
    const std::string& server, const std::shared_ptr<grpc::ChannelCredentials>& credentials) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  // Otherwise `http_proxy` would apply even to a loopback address.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // Calls without a deadline rely on pings to notice a server that is gone.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20'000);
  // Current releases use this in place of the keepalive timeout.
  arguments.SetInt("grpc.http2.ping_timeout_ms", 20'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // By default a restarted server can go unnoticed for two minutes.
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2'000);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // gRPC would keep a copy of every request, for retries that are never configured.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  return grpc::CreateCustomChannel(server, credentials, arguments);
}

absl::Status ReadPem(const std::string& path, std::string& text) {
  if (path.empty()) return absl::OkStatus();
  std::ifstream file(path);
  if (!file) return CannotRead(path);
  std::getline(file, text, '\0');
  if (text.find("-----BEGIN ") != std::string::npos) return absl::OkStatus();
  return InvalidArgument("{} is not a PEM file", path);
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> CredentialsFor(
    const std::optional<TlsOptions>& tls) {
  if (!tls) return grpc::InsecureChannelCredentials();
  if (tls->cert_file.empty() != tls->key_file.empty()) {
    return InvalidArgument("a client certificate needs its key; give both, or neither");
  }
  grpc::SslCredentialsOptions pem;
  PLBF_RETURN_IF_ERROR(ReadPem(tls->ca_file, pem.pem_root_certs));
  PLBF_RETURN_IF_ERROR(ReadPem(tls->cert_file, pem.pem_cert_chain));
  PLBF_RETURN_IF_ERROR(ReadPem(tls->key_file, pem.pem_private_key));
  return grpc::SslCredentials(pem);
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Connection>> Connection::Open(ClientOptions options) {
  // gRPC would abort the process on an invalid header.
  if (!std::all_of(options.token.begin(), options.token.end(),
                   [](char c) { return c > ' ' && c <= '~'; })) {
    return InvalidArgument("the token must be printable ASCII, with no space or line end");
  }
  PLBF_ASSIGN_OR_RETURN(const auto credentials, CredentialsFor(options.tls));
  return std::make_shared<Connection>(std::move(options), credentials);
}

Connection::Connection(ClientOptions options,
                       const std::shared_ptr<grpc::ChannelCredentials>& credentials)
    : options_(std::move(options)),
      channel_(OpenChannel(options_.server, credentials)),
      admin_(v1::AdminService::NewStub(channel_)),
      queries_(v1::QueryService::NewStub(channel_)) {}

grpc::ClientContext* Connection::WithMetadata(grpc::ClientContext& context) const {
  context.AddMetadata(kReleaseKey, ThisRelease().name());
  if (!options_.token.empty()) context.AddMetadata("authorization", "Bearer " + options_.token);
  return &context;
}

absl::Status Connection::CheckHealth(const std::string& service,
                                     std::chrono::milliseconds timeout) const {
  PLBF_ASSIGN_OR_RETURN(const bool serving,
                        IsServing(service, std::chrono::system_clock::now() + timeout));
  if (serving) return absl::OkStatus();
  absl::Status not_serving =
      absl::UnavailableError(fmt::format("the server at {} is not serving", options_.server));
  circuit_breaker_.OnResult(not_serving);
  return not_serving;
}

// A program may link its own copy of the health messages, so this uses two wrapper messages that
// have the same wire format.
absl::StatusOr<bool> Connection::IsServing(const std::string& service, Deadline deadline,
                                           bool wait_for_ready) const {
  constexpr int kServing = 1;
  WaitIfReconnecting();
  grpc::ClientContext context;
  context.set_deadline(deadline);
  if (wait_for_ready) context.set_wait_for_ready(true);
  grpc::CompletionQueue queue;
  google::protobuf::StringValue request;
  request.set_value(service);
  google::protobuf::Int32Value response;
  grpc::Status status;
  const auto call =
      grpc::TemplatedGenericStub<google::protobuf::StringValue, google::protobuf::Int32Value>(
          channel_)
          .PrepareUnaryCall(WithMetadata(context), "/grpc.health.v1.Health/Check", request, &queue);
  call->StartCall();
  call->Finish(&response, &status, &status);
  void* tag = nullptr;
  bool finished = false;
  queue.Next(&tag, &finished);
  PLBF_RETURN_IF_ERROR(HandleStatus(context, status));
  return response.value() == kServing;
}

Connection::Admin& Connection::admin() const {
  WaitIfReconnecting();
  return *admin_;
}

Connection::Queries& Connection::queries() const {
  WaitIfReconnecting();
  return *queries_;
}

// gRPC makes progress on a connection only while a thread waits for it, and a call that fails at
// once never waits. Without this wait, a restarted server goes unnoticed for up to five seconds.
void Connection::WaitIfReconnecting() const {
  if (channel_->GetState(/*try_to_connect=*/false) != GRPC_CHANNEL_TRANSIENT_FAILURE) return;
  channel_->WaitForConnected(std::chrono::system_clock::now() + std::chrono::milliseconds(10));
}

absl::Status Connection::CheckRelease(const grpc::ClientContext& context) const {
  const bool accepted = StatedRelease(context.GetServerInitialMetadata()) >= ThisRelease();
  release_accepted_ = accepted;
  if (accepted) return absl::OkStatus();
  return absl::UnimplementedError(
      fmt::format("the server at {} is older than this client; upgrade plbfd to {} or later",
                  options_.server, ThisRelease().name()));
}

absl::Status Connection::HandleStatus(const grpc::ClientContext& context,
                                      const grpc::Status& status) const {
  circuit_breaker_.OnResult(FromGrpc(status));
  // An older server gives these two errors for what it does not know.
  if (status.ok() || status.error_code() == grpc::StatusCode::INVALID_ARGUMENT ||
      status.error_code() == grpc::StatusCode::UNIMPLEMENTED) {
    PLBF_RETURN_IF_ERROR(CheckRelease(context));
  }
  if (status.error_code() == grpc::StatusCode::DEADLINE_EXCEEDED) {
    return absl::DeadlineExceededError(
        fmt::format("the server at {} did not answer in time", options_.server));
  }
  if (status.error_code() == grpc::StatusCode::CANCELLED) {
    return absl::CancelledError(
        "the call was ended: the server is stopping, or the stream stalled for longer than its "
        "--stall-seconds");
  }
  if (status.error_code() != grpc::StatusCode::UNAVAILABLE) return FromGrpc(status);
  if (channel_->GetState(/*try_to_connect=*/false) == GRPC_CHANNEL_TRANSIENT_FAILURE) {
    return absl::UnavailableError(
        fmt::format("cannot reach a server at {}; check the address and whether it uses TLS, or "
                    "start one with `plbfd`",
                    options_.server));
  }
  return absl::UnavailableError(
      fmt::format("the server at {} is unavailable: {}", options_.server, status.error_message()));
}

std::string SanitizeName(std::string_view name) {
  std::string text(name);
  std::replace_if(text.begin(), text.end(), [](unsigned char byte) { return byte >= 0x80; }, '?');
  return text;
}

}  // namespace plbf::internal
