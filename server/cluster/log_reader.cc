#include "server/cluster/log_reader.h"

#include <algorithm>
#include <chrono>
#include <string>
#include <string_view>

#include <fmt/format.h>

#include "core/status/status.h"
#include "server/cluster/cluster_options.h"
#include "server/cluster/envelope.h"
#include "server/state_machine/event.pb.h"
#include "server/store/checkpoint.h"

namespace plbf {
namespace {

constexpr std::chrono::milliseconds kIdleWait(50);
constexpr std::chrono::milliseconds kAnnouncementDelay(2);

absl::Status WrongLogError(std::string_view evidence) {
  return absl::FailedPreconditionError(fmt::format(
      "{}: NATS has lost events, or this data folder is of another cluster. Start with an empty "
      "folder, after saving what you need from this one with --leave-cluster",
      evidence));
}

// Another replica may trim the log or delete a checkpoint at any time, and NATS may get more space.
absl::Status AsRetryable(absl::Status status) {
  if (absl::IsNotFound(status) || absl::IsResourceExhausted(status)) {
    return absl::UnavailableError(status.message());
  }
  return status;
}

}  // namespace

absl::Status LogReader::Join(const AppliedState& applied) {
  announced_.reset();
  PLBF_ASSIGN_OR_RETURN(link_, nats_.Link());
  PLBF_RETURN_IF_ERROR(link_->Listen(nats_.options().announcement_subject()));
  PLBF_ASSIGN_OR_RETURN(const StreamState log, OpenStreams(applied));
  head_ = log.last;

  if (log.last < applied.sequence) {  // A new leader may briefly report this.
    return absl::UnavailableError(
        WrongLogError("the log ends before this replica's copy").message());
  }
  if (log.first > std::max<uint64_t>(applied.sequence, 1)) {
    return WithContext("cannot restore the cluster's checkpoint", AsRetryable(Restore(log)));
  }
  if (applied.sequence == 0) return absl::OkStatus();
  PLBF_ASSIGN_OR_RETURN(const Event last, Read(applied.sequence));
  return last.id() == applied.event ? absl::OkStatus()
                                    : WrongLogError("the log differs from this replica's copy");
}

absl::StatusOr<StreamState> LogReader::OpenStreams(const AppliedState& applied) {
  const ClusterOptions& options = nats_.options();
  absl::StatusOr<StreamState> log = link_->Describe(options.log_stream());
  if (!absl::IsNotFound(log.status())) return log;
  if (applied.sequence > 0) {
    return absl::UnavailableError(
        WrongLogError("there is no stream " + options.log_stream()).message());
  }
  // All replicas ask for the same streams, so it does not matter which is first.
  PLBF_RETURN_IF_ERROR(AsRetryable(link_->Create(BlobStream::SpecFor(options))));
  PLBF_RETURN_IF_ERROR(AsRetryable(link_->Create({.name = options.log_stream(),
                                                  .subject = options.log_subject(),
                                                  .announce_on = options.announcement_subject(),
                                                  .copies = options.copies})));
  return StreamState();
}

absl::Status LogReader::Restore(const StreamState& log) {
  for (uint64_t sequence = log.first; sequence <= log.last; ++sequence) {
    PLBF_ASSIGN_OR_RETURN(const Event event, Read(sequence));
    const event::Checkpointed& checkpoint = event.checkpointed();
    if (checkpoint.sequence() < log.first) continue;
    absl::Status restored =
        RestoreCheckpoint(store_, blobs_.Get({checkpoint.blob(), checkpoint.bytes()}));
    if (!absl::IsNotFound(restored)) return restored;
  }
  return absl::UnavailableError(
      "the start of the log was deleted, and the rest names no checkpoint");
}

absl::StatusOr<std::optional<Event>> LogReader::Await(uint64_t sequence) {
  while (!announced_ || announced_->sequence < sequence) {
    PLBF_ASSIGN_OR_RETURN(
        announced_, link_->NextAnnouncement(head_ >= sequence ? kAnnouncementDelay : kIdleWait));
    if (!announced_) break;
    RaiseHead(announced_->sequence);
  }
  if (announced_ && announced_->sequence == sequence) return DecodeEvent(announced_->bytes);
  if (head_ < sequence) return std::nullopt;
  return Read(sequence);
}

void LogReader::RaiseHead(uint64_t sequence) {
  for (uint64_t known = head_; known < sequence && !head_.compare_exchange_weak(known, sequence);) {
  }
}

absl::StatusOr<Event> LogReader::Read(uint64_t sequence) {
  const absl::StatusOr<std::string> message = link_->Get(nats_.options().log_stream(), sequence);
  PLBF_RETURN_IF_ERROR(AsRetryable(message.status()));
  return DecodeEvent(*message);
}

}  // namespace plbf
