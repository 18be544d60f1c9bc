#include "server/metrics/metrics_server.h"

#include <chrono>
#include <cstddef>
#include <optional>
#include <sstream>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <fmt/format.h>
#include <microhttpd.h>
#include <prometheus/counter.h>
#include <prometheus/registry.h>
#include <prometheus/summary.h>
#include <prometheus/text_serializer.h>
#include <zlib.h>

#include "server/metrics/listening_socket.h"

namespace plbf {
namespace {

// Past this many, new connections wait, so they cannot use up the daemon's file descriptors.
constexpr unsigned kMaxConnections = 1000;
// Shorter than the 10 s that Prometheus waits, so idle connections make room in time.
constexpr unsigned kIdleSeconds = 5;

// Returns nothing if zlib has no memory.
std::optional<std::string> Gzip(std::string& text) {
  constexpr int kGzipWindowBits = MAX_WBITS + 16;
  z_stream stream{};
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, kGzipWindowBits, MAX_MEM_LEVEL,
                   Z_DEFAULT_STRATEGY) != Z_OK) {
    return std::nullopt;
  }
  std::string packed(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  const bool complete = deflate(&stream, Z_FINISH) == Z_STREAM_END;
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return complete ? std::optional(std::move(packed)) : std::nullopt;
}

bool AcceptsGzip(MHD_Connection* connection) {
  const char* accepted =
      MHD_lookup_connection_value(connection, MHD_HEADER_KIND, MHD_HTTP_HEADER_ACCEPT_ENCODING);
  return accepted != nullptr && std::string_view(accepted).find("gzip") != std::string_view::npos;
}

struct HttpReply {
  unsigned status = MHD_HTTP_OK;
  std::string body;
  bool gzipped = false;
};

MHD_Result Send(MHD_Connection* connection, HttpReply reply) {
  MHD_Response* response =
      MHD_create_response_from_buffer(reply.body.size(), reply.body.data(), MHD_RESPMEM_MUST_COPY);
  if (response == nullptr) return MHD_NO;
  MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, "text/plain; charset=utf-8");
  MHD_add_response_header(response, MHD_HTTP_HEADER_CONNECTION, "close");
  if (reply.gzipped) MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_ENCODING, "gzip");
  const MHD_Result queued = MHD_queue_response(connection, reply.status, response);
  MHD_destroy_response(response);
  return queued;
}

class HttpServer final : public MetricsServer {
 public:
  HttpServer(ListeningSocket socket, Sources sources)
      : port_(socket.port), sources_(std::move(sources)) {
    sources_.push_back(registry_);
    server_.reset(MHD_start_daemon(MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, nullptr, nullptr,
                                   &HttpServer::Handle, this,                    //
                                   MHD_OPTION_LISTEN_SOCKET, socket.descriptor,  //
                                   MHD_OPTION_CONNECTION_LIMIT, kMaxConnections,
                                   MHD_OPTION_CONNECTION_TIMEOUT, kIdleSeconds, MHD_OPTION_END));
  }

  bool running() const { return server_ != nullptr; }
  int port() const override { return port_; }

 private:
  static MHD_Result Handle(void* self, MHD_Connection* connection, const char* url,
                           const char* method, const char* /*version*/, const char* /*upload*/,
                           size_t* /*upload_size*/, void** /*request_state*/) {
    const std::string_view path = url;
    const std::string_view verb = method;
    const bool found = (path == "/metrics" || path.starts_with("/metrics/")) &&
                       (verb == MHD_HTTP_METHOD_GET || verb == MHD_HTTP_METHOD_HEAD);
    if (!found) return Send(connection, {MHD_HTTP_NOT_FOUND, "Only GET /metrics is served.\n"});
    return Send(connection, static_cast<HttpServer*>(self)->Scrape(AcceptsGzip(connection)));
  }

  HttpReply Scrape(bool gzip) {
    const auto start = std::chrono::steady_clock::now();
    std::ostringstream text;
    for (const auto& source : sources_) {
      prometheus::TextSerializer().Serialize(text, source->Collect());
    }
    HttpReply reply = {.body = std::move(text).str()};
    if (std::optional<std::string> packed = gzip ? Gzip(reply.body) : std::nullopt) {
      reply = {.body = *std::move(packed), .gzipped = true};
    }
    scrapes_.Increment();
    sent_bytes_.Increment(static_cast<double>(reply.body.size()));
    latencies_.Observe(
        std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start)
            .count());
    return reply;
  }

  prometheus::Counter& AddCounter(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(*registry_).Add({});
  }

  const int port_;
  Sources sources_;

  // These have the names that prometheus-cpp's own server gives them.
  const std::shared_ptr<prometheus::Registry> registry_ = std::make_shared<prometheus::Registry>();
  prometheus::Counter& scrapes_ = AddCounter("exposer_scrapes_total", "Scrapes of /metrics.");
  prometheus::Counter& sent_bytes_ =
      AddCounter("exposer_transferred_bytes_total", "Bytes that scrapes returned.");
  prometheus::Summary& latencies_ =
      prometheus::BuildSummary()
          .Name("exposer_request_latencies")
          .Help("Time to answer a scrape, in microseconds.")
          .Register(*registry_)
          .Add({}, prometheus::Summary::Quantiles{{0.5, 0.05}, {0.9, 0.01}, {0.99, 0.001}});

  // Last, so that its thread stops first. It closes the socket.
  std::unique_ptr<MHD_Daemon, void (*)(MHD_Daemon*)> server_{nullptr, MHD_stop_daemon};
};

}  // namespace

absl::StatusOr<std::unique_ptr<MetricsServer>> MetricsServer::Start(const std::string& address,
                                                                    Sources sources) {
  const absl::StatusOr<ListeningSocket> socket = Listen(address);
  if (!socket.ok()) {
    return absl::FailedPreconditionError(
        fmt::format("cannot serve metrics on {}: {}; choose another with --metrics-listen", address,
                    std::string(socket.status().message())));
  }
  auto server = std::make_unique<HttpServer>(*socket, std::move(sources));
  if (!server->running()) return absl::InternalError("cannot start the thread that serves metrics");
  return server;
}

}  // namespace plbf
