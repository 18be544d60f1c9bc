#include "server/rpc/grpc_compat.h"

#include <string_view>

#include <grpcpp/version_info.h>
#include <spdlog/spdlog.h>

#define PLBF_GRPC_LOGS_THROUGH_ABSL (GRPC_CPP_VERSION_MAJOR > 1 || GRPC_CPP_VERSION_MINOR >= 65)

#if PLBF_GRPC_LOGS_THROUGH_ABSL
#include <absl/log/globals.h>
#include <absl/log/initialize.h>
#include <absl/log/log_entry.h>
#include <absl/log/log_sink.h>
#include <absl/log/log_sink_registry.h>
#else
#include <grpc/support/log.h>
#endif

namespace plbf {
namespace {

// gRPC returns its important failures as statuses, except a failure to reload certificates.
void ForwardGrpcMessage(std::string_view source_file, bool is_error, std::string_view message) {
  if (is_error && source_file.find("/tls/") != std::string_view::npos) {
    spdlog::error("check the TLS files: {}", message);
  } else {
    spdlog::debug("gRPC: {}", message);
  }
}

// A template, so that only the branch for this version of gRPC is compiled.
template <typename Options>
Options TlsOptionsFrom(
    const std::shared_ptr<grpc::experimental::CertificateProviderInterface>& provider,
    bool verify_clients) {
  if constexpr (requires { Options::Create(provider); }) {
    Options options = Options::Create(provider).value();  // Fails only for a null provider.
    if (verify_clients) options.set_root_certificate_provider(provider);
    return options;
  } else {
    Options options(provider);
    options.watch_identity_key_cert_pairs();
    if (verify_clients) options.watch_root_certs();
    return options;
  }
}

}  // namespace

std::shared_ptr<grpc::ServerCredentials> ServerTlsCredentials(
    const std::shared_ptr<grpc::experimental::CertificateProviderInterface>& provider,
    bool verify_clients) {
  auto options =
      TlsOptionsFrom<grpc::experimental::TlsServerCredentialsOptions>(provider, verify_clients);
  if (verify_clients) {
    options.set_cert_request_type(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  }
  return grpc::experimental::TlsServerCredentials(options);
}

#if PLBF_GRPC_LOGS_THROUGH_ABSL

void CaptureGrpcLog() {
  class Sink final : public absl::LogSink {
    void Send(const absl::LogEntry& entry) override {
      ForwardGrpcMessage(entry.source_filename(), entry.log_severity() >= absl::LogSeverity::kError,
                         entry.text_message());
    }
  };
  absl::InitializeLog();
  absl::SetStderrThreshold(absl::LogSeverityAtLeast::kFatal);
  absl::AddLogSink(new Sink());  // Never deleted, since gRPC's threads log until the process ends.
}

#else

void CaptureGrpcLog() {
  gpr_set_log_function([](gpr_log_func_args* entry) {
    ForwardGrpcMessage(entry->file, entry->severity == GPR_LOG_SEVERITY_ERROR, entry->message);
  });
}

#endif

}  // namespace plbf
