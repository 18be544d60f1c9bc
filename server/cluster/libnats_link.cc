// The only code that uses libnats.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <absl/strings/numbers.h>
#include <fmt/format.h>
#include <nats/nats.h>

#include "core/status/status.h"
#include "server/cluster/blocking_deadline.h"
#include "server/cluster/nats_link.h"

namespace plbf {
namespace {

constexpr int64_t kReplyMillis = 2000;
constexpr int kMostPendingAnnouncementBytes = 64 << 20;

template <typename Object, void (*kDestroy)(Object*)>
class Owned {
 public:
  Owned() = default;
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  ~Owned() { kDestroy(object_); }

  Object* get() const { return object_; }
  Object** out() { return &object_; }

 private:
  Object* object_ = nullptr;
};

using Options = Owned<natsOptions, natsOptions_Destroy>;
using Message = Owned<natsMsg, natsMsg_Destroy>;
using StreamInfo = Owned<jsStreamInfo, jsStreamInfo_Destroy>;

// The text of the error, without the source location that libnats puts before it.
std::string CauseOf(natsStatus status) {
  natsStatus last = NATS_OK;
  const char* detail = nats_GetLastError(&last);
  const std::string text = detail == nullptr || last != status ? "" : detail;
  const size_t place_end = text.find("): ");
  if (place_end == std::string::npos || place_end + 3 == text.size())
    return natsStatus_GetText(status);
  return text.substr(place_end + 3);
}

absl::Status FromNats(natsStatus status, jsErrCode code = {}) {
  if (status == NATS_OK) return absl::OkStatus();
  if (code == JSStreamNotFoundErr || code == JSNoMessageFoundErr || status == NATS_NOT_FOUND) {
    return absl::NotFoundError("NATS has no such stream or message");
  }
  if (status == NATS_TIMEOUT || status == NATS_NO_RESPONDERS) {
    return absl::UnavailableError(
        "JetStream does not answer; most of a stream's NATS servers must be up, and not full");
  }
  const std::string text = "NATS: " + CauseOf(status);
  if (code == JSStreamReplicasNotSupportedErr) {
    return absl::FailedPreconditionError(text + "; with one NATS server, give --nats-replicas 1");
  }
  if (code == JSAccountResourcesExceededErr || code == JSStorageResourcesExceededErr ||
      code == JSStreamStoreFailedErr) {
    return absl::ResourceExhaustedError(text + "; drop a filter, or give JetStream more storage");
  }
  // Clustered servers that reach their own limit elect no leader, so nothing can be deleted.
  if (code == JSInsufficientResourcesErr) {
    return absl::ResourceExhaustedError(
        text + "; its storage is full: raise max_file_store, and restart each NATS server");
  }
  if (status == NATS_MAX_PAYLOAD) {
    return absl::FailedPreconditionError(text + "; its max_payload must be at least 1MB");
  }
  return absl::UnavailableError(text);
}

std::string BytesOf(const Message& message) {
  const int size = natsMsg_GetDataLength(message.get());
  return size == 0 ? "" : std::string(natsMsg_GetData(message.get()), size);
}

absl::Status CheckOption(std::string_view flag, natsStatus status) {
  if (status == NATS_OK) return absl::OkStatus();
  return absl::FailedPreconditionError(fmt::format("{}: {}", flag, CauseOf(status)));
}

absl::Status Configure(const ClusterOptions& from, natsOptions* options) {
  std::vector<const char*> urls;
  urls.reserve(from.urls.size());
  for (const std::string& url : from.urls) urls.push_back(url.c_str());
  natsOptions_SetServers(options, urls.data(), static_cast<int>(urls.size()));
  natsOptions_SetName(options, "plbfd");
  natsOptions_SetAllowReconnect(options, false);
  natsOptions_SetSendAsap(options, true);
  natsOptions_SetTimeout(options, kReplyMillis);
  // With these, the connection to a frozen server is closed within seconds.
  natsOptions_SetWriteDeadline(options, 2 * kReplyMillis);
  natsOptions_SetPingInterval(options, 1000);
  natsOptions_SetMaxPingsOut(options, 4);
  // The default handler prints. Each error that it gets also makes a call fail.
  natsOptions_SetErrorHandler(
      options, [](natsConnection*, natsSubscription*, natsStatus, void*) {}, nullptr);

  if (!from.credentials_file.empty()) {
    PLBF_RETURN_IF_ERROR(CheckOption(
        "--nats-creds",
        natsOptions_SetUserCredentialsFromFiles(options, from.credentials_file.c_str(), nullptr)));
  }
  if (from.require_tls || !(from.ca_file + from.cert_file).empty()) {
    PLBF_RETURN_IF_ERROR(CheckOption("TLS", natsOptions_SetSecure(options, true)));
  }
  if (!from.ca_file.empty()) {
    PLBF_RETURN_IF_ERROR(CheckOption(
        "--nats-ca", natsOptions_LoadCATrustedCertificates(options, from.ca_file.c_str())));
  }
  if (from.cert_file.empty()) return absl::OkStatus();
  return CheckOption("--nats-cert", natsOptions_LoadCertificatesChain(
                                        options, from.cert_file.c_str(), from.key_file.c_str()));
}

absl::Status ExplainNoConnection(natsStatus status) {
  switch (status) {
    case NATS_INVALID_ARG:  // Its text would show the URL, and so perhaps a password.
      return absl::FailedPreconditionError("--nats: expected URLs such as nats://127.0.0.1:4222");
    case NATS_CONNECTION_AUTH_FAILED:
      return absl::FailedPreconditionError(
          "NATS refused the credentials; give them in the URL, or with --nats-creds");
    case NATS_TIMEOUT:
      return absl::UnavailableError(
          "cannot reach NATS: it does not answer, or it has `handshake_first: true`, which is not "
          "supported");
    case NATS_SECURE_CONNECTION_WANTED:
      return absl::FailedPreconditionError(
          "TLS to NATS failed: the server does not require TLS; turn TLS on there, and remove "
          "any allow_non_tls");
    case NATS_SSL_ERROR:
      // If the peer has only gone away, OpenSSL gives no reason, or says that.
      if (const std::string cause = CauseOf(status);
          cause.ends_with("(null)") || cause.find("unexpected eof") != std::string::npos) {
        return absl::UnavailableError("cannot reach NATS: it hung up in the TLS handshake");
      }
      [[fallthrough]];
    case NATS_SECURE_CONNECTION_REQUIRED:
      return absl::FailedPreconditionError(
          "TLS to NATS failed; check --nats-ca, --nats-cert and the host's name: " +
          CauseOf(status));
    default:
      return absl::UnavailableError(
          fmt::format("cannot reach NATS: {}", natsStatus_GetText(status)));
  }
}

jsOptions DefaultCallOptions() {
  jsOptions options;
  jsOptions_Init(&options);
  options.Wait = kReplyMillis;
  return options;
}

class LibnatsLink final : public NatsLink {
 public:
  absl::Status Open(const ClusterOptions& options) {
    Options configured;
    PLBF_RETURN_IF_ERROR(FromNats(natsOptions_Create(configured.out())));
    PLBF_RETURN_IF_ERROR(Configure(options, configured.get()));
    // With --nats-creds, libnats 3.4 sends no signature about once in 256 connections, and NATS
    // then refuses valid credentials. Each attempt signs a new nonce.
    int attempts = options.credentials_file.empty() ? 1 : 4;
    natsStatus connected = NATS_OK;
    do {
      // libnats's own timeout does not cover the TLS handshake.
      const BlockingDeadline deadline{std::chrono::milliseconds(2 * kReplyMillis)};
      connected = natsConnection_Connect(connection_.out(), configured.get());
      if (connected != NATS_OK && connected != NATS_TIMEOUT && deadline.expired())
        return absl::UnavailableError("cannot reach NATS: it went silent in the TLS handshake");
    } while (connected == NATS_CONNECTION_AUTH_FAILED && --attempts > 0);
    if (connected != NATS_OK) return ExplainNoConnection(connected);
    jsOptions defaults = DefaultCallOptions();
    return FromNats(natsConnection_JetStream(jetstream_.out(), connection_.get(), &defaults));
  }

  bool closed() const override { return natsConnection_IsClosed(connection_.get()); }
  void Close() override { natsConnection_Close(connection_.get()); }

  absl::Status Create(const StreamSpec& spec) override {
    const char* subject = spec.subject.c_str();
    jsRePublish announce = {subject, spec.announce_on.c_str(), /*HeadersOnly=*/false};
    jsStreamConfig config;
    jsStreamConfig_Init(&config);
    config.Name = spec.name.c_str();
    config.Subjects = &subject;
    config.SubjectsLen = 1;
    config.Replicas = spec.copies;
    if (spec.max_bytes > 0) config.MaxBytes = static_cast<int64_t>(spec.max_bytes);
    config.Discard = js_DiscardNew;  // Under a limit, a write fails and nothing is lost.
    config.AllowDirect = spec.read_anywhere;
    if (!spec.announce_on.empty()) config.RePublish = &announce;
    jsErrCode code = {};
    const natsStatus created = js_AddStream(nullptr, jetstream_.get(), &config, nullptr, &code);
    return FromNats(created, code);
  }

  absl::StatusOr<StreamState> Describe(const std::string& stream,
                                       const std::string& subjects) override {
    jsOptions options = DefaultCallOptions();
    if (!subjects.empty()) options.Stream.Info.SubjectsFilter = subjects.c_str();
    StreamInfo info;
    jsErrCode code = {};
    const natsStatus described =
        js_GetStreamInfo(info.out(), jetstream_.get(), stream.c_str(), &options, &code);
    PLBF_RETURN_IF_ERROR(FromNats(described, code));
    // Without a leader, any server answers from what it happens to have.
    const jsClusterInfo* cluster = info.get()->Cluster;
    if (cluster != nullptr && (cluster->Leader == nullptr || *cluster->Leader == 0)) {
      return FromNats(NATS_NO_RESPONDERS);
    }
    const jsStreamState& state = info.get()->State;
    StreamState result = {state.FirstSeq, state.LastSeq, state.Msgs, state.Bytes};
    result.copies = static_cast<unsigned>(info.get()->Config->Replicas);
    for (int i = 0; state.Subjects != nullptr && i < state.Subjects->Count; ++i) {
      result.subjects.emplace_back(state.Subjects->List[i].Subject);
    }
    return result;
  }

  absl::StatusOr<uint64_t> Publish(const std::string& subject, std::string_view bytes) override {
    Owned<jsPubAck, jsPubAck_Destroy> acknowledgement;
    jsErrCode code = {};
    const natsStatus published =
        js_Publish(acknowledgement.out(), jetstream_.get(), subject.c_str(), bytes.data(),
                   static_cast<int>(bytes.size()), nullptr, &code);
    PLBF_RETURN_IF_ERROR(FromNats(published, code));
    return acknowledgement.get()->Sequence;
  }

  absl::StatusOr<std::string> Get(const std::string& stream, uint64_t sequence) override {
    Message message;
    PLBF_RETURN_IF_ERROR(Fetch(stream, sequence, message));
    return BytesOf(message);
  }

  absl::StatusOr<int64_t> TimeOf(const std::string& stream, uint64_t sequence) override {
    Message message;
    PLBF_RETURN_IF_ERROR(Fetch(stream, sequence, message));
    return natsMsg_GetTime(message.get()) / 1000;
  }

  absl::StatusOr<std::string> GetLast(const std::string& stream,
                                      const std::string& subject) override {
    jsDirectGetMsgOptions which = {.LastBySubject = subject.c_str()};
    Message direct;
    if (js_DirectGetMsg(direct.out(), jetstream_.get(), stream.c_str(), nullptr, &which) ==
        NATS_OK) {
      return BytesOf(direct);
    }
    // That server may be behind. The leader is up to date, but slower, since it answers in JSON.
    Message message;
    jsErrCode code = {};
    const natsStatus got = js_GetLastMsg(message.out(), jetstream_.get(), stream.c_str(),
                                         subject.c_str(), nullptr, &code);
    PLBF_RETURN_IF_ERROR(FromNats(got, code));
    return BytesOf(message);
  }

  absl::Status PurgeBefore(const std::string& stream, uint64_t sequence) override {
    if (sequence <= 1) return absl::OkStatus();  // NATS would purge everything.
    jsOptions options = DefaultCallOptions();
    options.Stream.Purge.Sequence = sequence;
    return FromNats(js_PurgeStream(jetstream_.get(), stream.c_str(), &options, nullptr));
  }

  absl::Status PurgeSubjects(const std::string& stream, const std::string& subjects,
                             uint64_t keep) override {
    jsOptions options = DefaultCallOptions();
    options.Stream.Purge.Subject = subjects.c_str();
    options.Stream.Purge.Keep = keep;
    return FromNats(js_PurgeStream(jetstream_.get(), stream.c_str(), &options, nullptr));
  }

  absl::Status Listen(const std::string& announce_on) override {
    if (announcements_.get() != nullptr) return absl::OkStatus();
    PLBF_RETURN_IF_ERROR(FromNats(natsConnection_SubscribeSync(
        announcements_.out(), connection_.get(), announce_on.c_str())));
    return FromNats(
        natsSubscription_SetPendingLimits(announcements_.get(), -1, kMostPendingAnnouncementBytes));
  }

  absl::StatusOr<std::optional<StreamMessage>> NextAnnouncement(
      std::chrono::milliseconds wait) override {
    Message message;
    const natsStatus next =
        natsSubscription_NextMsg(message.out(), announcements_.get(), wait.count());
    if (next == NATS_TIMEOUT || next == NATS_SLOW_CONSUMER) return std::nullopt;
    PLBF_RETURN_IF_ERROR(FromNats(next));
    const char* header = nullptr;
    uint64_t sequence = 0;
    if (natsMsgHeader_Get(message.get(), "Nats-Sequence", &header) != NATS_OK ||
        !absl::SimpleAtoi(header, &sequence)) {
      return std::nullopt;
    }
    return StreamMessage{sequence, BytesOf(message)};
  }

 private:
  absl::Status Fetch(const std::string& stream, uint64_t sequence, Message& message) {
    jsErrCode code = {};
    const natsStatus got =
        js_GetMsg(message.out(), jetstream_.get(), stream.c_str(), sequence, nullptr, &code);
    return FromNats(got, code);
  }

  Owned<natsConnection, natsConnection_Destroy> connection_;
  Owned<jsCtx, jsCtx_Destroy> jetstream_;
  Owned<natsSubscription, natsSubscription_Destroy> announcements_;
};

}  // namespace

absl::Status NatsLink::CheckSupported() { return absl::OkStatus(); }

absl::StatusOr<std::shared_ptr<NatsLink>> NatsLink::Connect(const ClusterOptions& options) {
  auto link = std::make_shared<LibnatsLink>();
  PLBF_RETURN_IF_ERROR(link->Open(options));
  return link;
}

}  // namespace plbf
