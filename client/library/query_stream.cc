#include "plbf/query_stream.h"

#include <cstddef>
#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/library/connection.h"
#include "client/library/packed_batch.h"
#include "client/library/reported_staleness.h"
#include "client/library/servers.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "plbf/query.h"
#include "proto/translate.h"

namespace plbf {

class QueryStream::Call {
 public:
  Call(std::shared_ptr<const internal::Servers> servers, std::string_view filter,
       const QueryOptions& options)
      : servers_(std::move(servers)),
        min_position_(options.min_position),
        allow_all_malformed_(options.allow_all_malformed),
        status_(ValidateModelId(options.model_id)) {
    if (!status_.ok()) return;
    request_.set_filter(internal::SanitizeName(filter));
    request_.set_model_id(options.model_id);
    request_.set_exact(options.exact);
    request_.set_with_matches(options.with_matches);
    request_.set_explain(options.explain);
    Open();
  }

  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  ~Call() {
    if (stream_ == nullptr) return;
    // Close the stream cleanly if possible, so that the server does not count a failed call.
    if (!unread_.empty() || !stream_->WritesDone()) context_->TryCancel();
    stream_->Finish();
  }

  absl::Status Send(KeyBatch batch) {
    status_.Update(ValidateBatch(batch));
    const size_t all_keys = batch.keys.size();
    for (bool last = false; status_.ok() && !last;) {
      // Client and server would deadlock if unread answers piled up.
      if (unread_.size() >= kMaxUnreadParts) ReadPart();
      if (!status_.ok()) break;
      const size_t before = batch.keys.size();
      const bool first = before == all_keys;
      request_.set_allow_all_malformed(allow_all_malformed_ || !first);
      batch = internal::PackFront(batch, *request_.mutable_batch());
      last = batch.keys.empty();
      servers_->write_positions().Require(min_position_, request_);
      unread_.push_back({before - batch.keys.size(), last});
      if (servers_->pool().size() > 1) unread_.back().request = request_;
      // If the server has ended the call, its status follows the remaining answers.
      if (!stream_->Write(request_)) {
        while (!unread_.empty()) ReadPart();
      }
    }
    return status_;
  }

  absl::StatusOr<Answers> Receive() {
    while (completed_.empty() && !unread_.empty()) ReadPart();
    if (completed_.empty()) {
      PLBF_RETURN_IF_ERROR(status_);
      return absl::FailedPreconditionError("no batch is waiting for answers; call Send() first");
    }
    Answers answers = std::move(completed_.front());
    completed_.pop_front();
    return answers;
  }

 private:
  static constexpr size_t kMaxUnreadParts = 4;

  // One message of a batch.
  struct Part {
    size_t keys = 0;
    bool last = true;
    v1::QueryRequest request;  // Kept only if there is another server to send it to.
  };

  void Open() {
    connection_ = &servers_->pool().Pick();
    context_.emplace();
    stream_ = connection_->queries().QueryStream(connection_->WithMetadata(*context_));
  }

  // Fails if another server should be asked, as long as there are attempts left for that.
  absl::Status CheckFresh() const {
    const internal::ServerPool& pool = servers_->pool();
    connection_->staleness().Report(response_.staleness_seconds());
    if (failures_ + 1 >= pool.size() || !pool.Lags(*connection_)) return absl::OkStatus();
    return internal::StaleReplicaError();
  }

  // Reads the answers to the oldest part. On a failure, moves to another server or sets `status_`.
  void ReadPart() {
    absl::Status read = absl::InternalError("the server ended the stream");
    const bool got_response = stream_->Read(&response_);
    if (got_response) {
      read = connection_->CheckRelease(*context_);
      if (read.ok()) read = CheckFresh();
      if (read.ok()) read = internal::AppendAnswers(response_, unread_.front().keys, partial_);
      if (!read.ok()) context_->TryCancel();
    }
    if (read.ok()) {
      if (unread_.front().last) completed_.push_back(std::exchange(partial_, {}));
      unread_.pop_front();
      failures_ = 0;
      return;
    }
    const grpc::Status finished = std::exchange(stream_, nullptr)->Finish();
    // After an unusable response, `finished` reports only this client's own cancellation.
    const absl::Status ended = got_response ? read : connection_->HandleStatus(*context_, finished);
    if (servers_->pool().ShouldFailOver(ended, ++failures_)) {
      Open();
      // The next read reports any failure.
      for (const Part& part : unread_) stream_->Write(part.request);
      return;
    }
    status_ = ended.ok() ? read : ended;
    unread_.clear();
  }

  std::shared_ptr<const internal::Servers> servers_;
  const internal::Connection* connection_ = nullptr;
  Position min_position_;
  bool allow_all_malformed_;
  size_t failures_ = 0;  // Consecutive failures.
  absl::Status status_;
  std::optional<grpc::ClientContext> context_;
  // Null once finished.
  std::unique_ptr<grpc::ClientReaderWriter<v1::QueryRequest, v1::QueryResponse>> stream_;
  v1::QueryRequest request_;
  v1::QueryResponse response_;
  std::deque<Part> unread_;
  Answers partial_;
  std::deque<Answers> completed_;
};

QueryStream::QueryStream(std::shared_ptr<const internal::Servers> servers, std::string_view filter,
                         const QueryOptions& options)
    : call_(std::make_unique<Call>(std::move(servers), filter, options)) {}

QueryStream::QueryStream(QueryStream&& other) noexcept = default;
QueryStream& QueryStream::operator=(QueryStream&& other) noexcept = default;
QueryStream::~QueryStream() = default;

absl::Status QueryStream::Send(std::span<const std::string_view> keys,
                               std::span<const double> scores) {
  return call_->Send({keys, scores});
}

absl::StatusOr<Answers> QueryStream::Receive() { return call_->Receive(); }

}  // namespace plbf
