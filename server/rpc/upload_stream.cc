#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "proto/translate.h"
#include "server/builds/build_queue.h"
#include "server/rpc/admission_control.h"
#include "server/rpc/backend.h"
#include "server/rpc/handlers.h"

namespace plbf {
namespace {

absl::Status CheckCount(std::string_view field, uint64_t stated, uint64_t received) {
  if (stated == received) return absl::OkStatus();
  return InvalidArgument("commit.{} is {}, but {} arrived; count all that is sent, repeats too",
                         field, stated, received);
}

// The sum over all batches depends on neither their order nor how the keys are split among them.
uint64_t DigestOf(KeyBatch batch, bool are_keys) {
  uint64_t digest = 0;
  for (size_t i = 0; i < std::max(batch.keys.size(), batch.scores.size()); ++i) {
    const uint64_t key = i < batch.keys.size() ? HashKey(batch.keys[i]).low : 0;
    const uint64_t score = i < batch.scores.size() ? std::bit_cast<uint64_t>(batch.scores[i]) : 0;
    digest += Mix(key ^ Mix(score + (are_keys ? 1 : 2)));
  }
  return digest;
}

absl::Status AddBatch(const CallContext& call, const v1::BuildFilterRequest& message,
                      BuildRequest& request) {
  if (message.has_source()) {
    // The digest does not depend on the order of the keys, except across this message.
    request.upload_digest = Mix(request.upload_digest + HashKey(message.source()).low);
    return request.upload.StartSource(message.source());
  }
  if (!message.has_keys() && !message.has_non_keys()) {
    return InvalidArgument(
        "after the header, every message must be source, keys, non_keys or commit");
  }
  std::vector<std::string_view> keys;
  PLBF_ASSIGN_OR_RETURN(
      const KeyBatch batch,
      call.ViewBatch(message.has_keys() ? message.keys() : message.non_keys(), keys));
  if (!request.request_id.empty()) request.upload_digest += DigestOf(batch, message.has_keys());
  return message.has_keys() ? request.upload.AddKeys(batch) : request.upload.AddNonKeys(batch);
}

}  // namespace

absl::Status ReceiveUpload(CallContext& call, RequestReader& reader, v1::Build& response) {
  v1::BuildFilterRequest message;
  if (!call.Read(reader, message) || !message.has_header()) {
    return InvalidArgument("header is missing; it must be the first message");
  }
  if (!message.header().options().if_absent()) PLBF_RETURN_IF_ERROR(call.RequireRole(Role::kAdmin));
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(message.header().filter()));
  BuildQueue& queue = backend->queue;
  PLBF_ASSIGN_OR_RETURN(BuildOptions options, FromProto(message.header().options()));
  PLBF_RETURN_IF_ERROR(call.limits().Check(options.plan, options.non_key_histogram.size()));
  PLBF_ASSIGN_OR_RETURN(
      BuildRequest request,
      queue.Begin(message.header().filter(), message.header().request_id(), std::move(options)));
  request.upload_digest = HashKey(message.header().options().SerializeAsString()).low;
  reader.SendInitialMetadata();  // Changes are now being kept for the new version.

  while (call.Read(reader, message)) {
    if (!message.has_commit()) {
      PLBF_RETURN_IF_ERROR(AddBatch(call, message, request));
      continue;
    }
    const v1::BuildFilterRequest::Commit& commit = message.commit();
    PLBF_RETURN_IF_ERROR(
        CheckCount("key_count", commit.key_count(), request.upload.keys().key_count()));
    PLBF_RETURN_IF_ERROR(
        CheckCount("non_key_count", commit.non_key_count(), request.upload.non_key_count()));
    if (call.Read(reader, message)) return InvalidArgument("commit must be the last message");
    PLBF_RETURN_IF_ERROR(call.CheckStreamEndedCleanly());
    PLBF_ASSIGN_OR_RETURN(const BuildInfo build, queue.Commit(std::move(request)));
    call.SetAuditDetail("build " + build.id);
    response = ToProto(build);
    return absl::OkStatus();
  }
  return InvalidArgument(
      "commit is missing, so nothing was built; send it last, and keep each message under {} MiB",
      kMaxMessageBytes >> 20);
}

}  // namespace plbf
