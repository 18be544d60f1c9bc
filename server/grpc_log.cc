#include "server/grpc_log.h"

#include <string_view>

#include <spdlog/spdlog.h>

#ifdef PLBF_GRPC_LOGS_THROUGH_ABSL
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

}  // namespace

#ifdef PLBF_GRPC_LOGS_THROUGH_ABSL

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
