#include "server/rpc/upload_stream.h"

#include <utility>
#include <vector>

#include "core/status/status.h"
#include "proto/translate.h"

namespace plbf {
namespace {

absl::Status CheckCount(std::string_view field, uint64_t stated, uint64_t received) {
  if (stated == received) return absl::OkStatus();
  return InvalidArgument("commit.{} is {}, but {} arrived; count all that is sent, repeats too",
                         field, stated, received);
}

absl::Status AddBatch(const v1::BuildFilterRequest& message, Upload& upload) {
  if (!message.has_keys() && !message.has_non_keys()) {
    return InvalidArgument("after the header, every message must be keys, non_keys or commit");
  }
  std::vector<std::string_view> keys;
  PLBF_ASSIGN_OR_RETURN(const KeyBatch batch,
                        ViewOf(message.has_keys() ? message.keys() : message.non_keys(), keys));
  return message.has_keys() ? upload.AddKeys(batch) : upload.AddNonKeys(batch);
}

}  // namespace

absl::StatusOr<BuildInfo> ReceiveUpload(const std::function<bool(v1::BuildFilterRequest&)>& read,
                                        const std::function<void()>& on_begun, BuildQueue& queue) {
  v1::BuildFilterRequest message;
  if (!read(message) || !message.has_header()) {
    return InvalidArgument("header is missing; it must be the first message");
  }
  PLBF_ASSIGN_OR_RETURN(BuildOptions options, FromProto(message.header().options()));
  PLBF_ASSIGN_OR_RETURN(
      BuildRequest request,
      queue.Begin(message.header().filter(), message.header().request_id(), std::move(options)));
  on_begun();

  while (read(message)) {
    if (!message.has_commit()) {
      PLBF_RETURN_IF_ERROR(AddBatch(message, request.upload));
      continue;
    }
    const v1::BuildFilterRequest::Commit& commit = message.commit();
    PLBF_RETURN_IF_ERROR(
        CheckCount("key_count", commit.key_count(), request.upload.keys().key_count()));
    PLBF_RETURN_IF_ERROR(
        CheckCount("non_key_count", commit.non_key_count(), request.upload.non_key_count()));
    if (read(message)) return InvalidArgument("commit must be the last message");
    return queue.Commit(std::move(request));
  }
  return InvalidArgument(
      "commit is missing, so nothing was built; send it last, and keep each message under {} MiB",
      kMaxMessageBytes >> 20);
}

}  // namespace plbf
