#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/library/connection.h"
#include "client/library/packed_batch.h"
#include "client/library/servers.h"
#include "core/keys/key_batch.h"
#include "core/keys/names.h"
#include "core/status/status.h"
#include "plbf/client.h"
#include "proto/translate.h"

namespace plbf {

class BuildUpload::Stream {
 public:
  enum Side { kKeys, kNonKeys };

  Stream(std::shared_ptr<const internal::Servers> servers, std::string_view filter,
         const BuildOptions& options)
      : servers_(std::move(servers)), connection_(servers_->pool().Pick()), filter_(filter) {
    absl::StatusOr<v1::BuildOptions> translated = ToProto(options);
    status_ = translated.status();
    if (!status_.ok()) return;
    writer_ = connection_.admin().BuildFilter(connection_.WithMetadata(context_), &build_);
    v1::BuildFilterRequest message;
    message.mutable_header()->set_filter(internal::SanitizeName(filter));
    *message.mutable_header()->mutable_options() = *std::move(translated);
    Send(message);
    // Once it has sent its metadata, the server keeps later changes for the new version.
    if (!status_.ok()) return;
    writer_->WaitForInitialMetadata();
    if (connection_.CheckRelease(context_).ok()) return;
    // The server is older, or the call has failed. Its status shows which.
    writer_->WritesDone();
    EndEarly();
  }

  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  ~Stream() {
    if (writer_ == nullptr) return;
    context_.TryCancel();
    writer_->Finish();
  }

  void StartSource(std::string_view name) {
    status_.Update(ValidateName("source", name));
    Flush(kKeys);
    v1::BuildFilterRequest message;
    message.set_source(std::string(name));
    Send(message);
  }

  void Add(Side side, std::optional<std::string_view> key, std::optional<double> score) {
    if (!status_.ok()) return;
    Pending& pending = pending_[side];
    // Checked here, because a huge key would break the stream before the server could report it.
    if (key && key->size() > kMaxKeyBytes) {
      status_ = WithContext(side == kKeys ? "keys" : "non_keys",
                            ValidateBatch({{&*key, 1}}, pending.count));
      return;
    }
    // Each batch has a single shape. The server checks whether the upload's shapes are compatible.
    const std::pair shape(key.has_value(), score.has_value());
    if (std::exchange(pending.shape, shape) != shape) Flush(side);
    if (key) internal::AppendPacked(*key, pending.batch);
    if (score) pending.batch.add_scores(*score);
    ++pending.count;
    if (internal::IsFull(pending.batch)) Flush(side);
  }

  absl::StatusOr<BuildInfo> Commit() {
    Flush(kKeys);
    Flush(kNonKeys);
    const Position before = servers_->write_positions().Latest(filter_);
    v1::BuildFilterRequest message;
    message.mutable_commit()->set_key_count(pending_[kKeys].count);
    message.mutable_commit()->set_non_key_count(pending_[kNonKeys].count);
    Send(message);
    PLBF_RETURN_IF_ERROR(status_);
    writer_->WritesDone();
    status_ = Finish();
    PLBF_RETURN_IF_ERROR(status_);
    status_ = absl::FailedPreconditionError("the upload is already committed");
    servers_->write_positions().RememberUpload(filter_, build_.id(), before);
    return FromProto(build_);
  }

  const absl::Status& status() const { return status_; }

 private:
  struct Pending {
    v1::KeyBatch batch;
    std::pair<bool, bool> shape;  // Whether the batch has keys, and whether it has scores.
    uint64_t count = 0;           // Includes the entries that are not sent yet.
  };

  void Flush(Side side) {
    v1::KeyBatch& batch = pending_[side].batch;
    if (batch.packed().lengths().empty() && batch.scores().empty()) return;
    v1::BuildFilterRequest message;
    v1::KeyBatch& sent = side == kKeys ? *message.mutable_keys() : *message.mutable_non_keys();
    sent.Swap(&batch);
    Send(message);
    sent.Swap(&batch);  // Reuses the batch's memory.
    batch.clear_scores();
    if (batch.has_packed()) batch.mutable_packed()->Clear();
  }

  void Send(const v1::BuildFilterRequest& message) {
    if (status_.ok() && !writer_->Write(message)) EndEarly();
  }

  void EndEarly() {
    status_ = Finish();
    status_.Update(absl::InternalError("the server ended the upload before its commit"));
  }

  absl::Status Finish() {
    return connection_.HandleStatus(context_, std::exchange(writer_, nullptr)->Finish());
  }

  std::shared_ptr<const internal::Servers> servers_;
  const internal::Connection& connection_;
  const std::string filter_;
  grpc::ClientContext context_;
  v1::Build build_;
  std::unique_ptr<grpc::ClientWriter<v1::BuildFilterRequest>> writer_;  // Null once finished.
  std::array<Pending, 2> pending_;
  absl::Status status_;
};

BuildUpload::BuildUpload(std::shared_ptr<const internal::Servers> servers, std::string_view filter,
                         const BuildOptions& options)
    : stream_(std::make_unique<Stream>(std::move(servers), filter, options)) {}

BuildUpload::BuildUpload(BuildUpload&& other) noexcept = default;
BuildUpload& BuildUpload::operator=(BuildUpload&& other) noexcept = default;
BuildUpload::~BuildUpload() = default;

void BuildUpload::StartSource(std::string_view name) { stream_->StartSource(name); }

void BuildUpload::AddKey(std::string_view key, std::optional<double> score) {
  stream_->Add(Stream::kKeys, key, score);
}

void BuildUpload::AddNonKey(std::string_view non_key, std::optional<double> score) {
  stream_->Add(Stream::kNonKeys, non_key, score);
}

void BuildUpload::AddNonKeyScore(double score) {
  stream_->Add(Stream::kNonKeys, std::nullopt, score);
}

const absl::Status& BuildUpload::status() const { return stream_->status(); }

absl::StatusOr<BuildInfo> BuildUpload::Commit() { return stream_->Commit(); }

}  // namespace plbf
