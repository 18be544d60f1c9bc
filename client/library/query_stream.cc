#include "plbf/query_stream.h"

#include <deque>
#include <memory>
#include <span>
#include <string_view>
#include <utility>

#include "client/library/connection.h"
#include "client/library/packed_batch.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "plbf/query.h"
#include "proto/translate.h"

namespace plbf {

class QueryStream::Call {
 public:
  Call(std::shared_ptr<const internal::Connection> connection, std::string_view filter,
       const QueryOptions& options)
      : connection_(std::move(connection)), status_(ValidateModelId(options.model_id)) {
    if (!status_.ok()) return;
    request_.set_filter(internal::ToText(filter));
    request_.set_model_id(options.model_id);
    stream_ = connection_->queries().QueryStream(connection_->Signed(context_));
  }

  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  ~Call() {
    if (stream_ == nullptr) return;
    // A stream that ends in order is not counted as a failed call.
    if (!unread_.empty() || !stream_->WritesDone()) context_.TryCancel();
    stream_->Finish();
  }

  absl::Status Send(KeyBatch batch) {
    status_.Update(ValidateBatch(batch));
    for (bool last = false; status_.ok() && !last;) {
      // Both sides would wait for ever if answers piled up unread.
      if (unread_.size() >= kMostUnread) ReadPart();
      if (!status_.ok()) break;
      const size_t before = batch.keys.size();
      batch = internal::PackFront(batch, *request_.mutable_batch());
      last = batch.keys.empty();
      unread_.push_back({before - batch.keys.size(), last});
      // The server has ended the call, and says why after its last answer.
      if (!stream_->Write(request_)) {
        while (!unread_.empty()) ReadPart();
      }
    }
    return status_;
  }

  absl::StatusOr<Answers> Receive() {
    while (whole_.empty() && !unread_.empty()) ReadPart();
    if (whole_.empty()) {
      PLBF_RETURN_IF_ERROR(status_);
      return absl::FailedPreconditionError("every batch has had its answers; send another first");
    }
    Answers answers = std::move(whole_.front());
    whole_.pop_front();
    return answers;
  }

 private:
  static constexpr size_t kMostUnread = 4;

  // One message of a batch.
  struct Part {
    size_t keys = 0;
    bool last = true;
  };

  void ReadPart() {
    const Part part = unread_.front();
    unread_.pop_front();
    absl::Status read = absl::InternalError("the server ended the stream");
    if (stream_->Read(&response_)) {
      read = internal::AppendAnswers(response_, part.keys, partial_);
      if (!read.ok()) context_.TryCancel();
    }
    if (read.ok()) {
      if (part.last) whole_.push_back(std::exchange(partial_, {}));
      return;
    }
    const absl::Status ended = connection_->Explain(std::exchange(stream_, nullptr)->Finish());
    status_ = ended.ok() ? read : ended;
    unread_.clear();
  }

  std::shared_ptr<const internal::Connection> connection_;
  absl::Status status_;
  grpc::ClientContext context_;
  // Null once finished.
  std::unique_ptr<grpc::ClientReaderWriter<v1::QueryRequest, v1::QueryResponse>> stream_;
  v1::QueryRequest request_;
  v1::QueryResponse response_;
  std::deque<Part> unread_;
  Answers partial_;
  std::deque<Answers> whole_;
};

QueryStream::QueryStream(std::shared_ptr<const internal::Connection> connection,
                         std::string_view filter, const QueryOptions& options)
    : call_(std::make_unique<Call>(std::move(connection), filter, options)) {}

QueryStream::QueryStream(QueryStream&& other) noexcept = default;
QueryStream& QueryStream::operator=(QueryStream&& other) noexcept = default;
QueryStream::~QueryStream() = default;

absl::Status QueryStream::Send(std::span<const std::string_view> keys,
                               std::span<const double> scores) {
  return call_->Send({keys, scores});
}

absl::StatusOr<Answers> QueryStream::Receive() { return call_->Receive(); }

}  // namespace plbf
