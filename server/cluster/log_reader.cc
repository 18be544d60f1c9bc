#include "server/cluster/log_reader.h"

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/status/status.h"
#include "server/cluster/envelope.h"

namespace plbf {
namespace {

constexpr std::chrono::milliseconds kIdleWait(50);
constexpr std::chrono::milliseconds kAnnouncementLateness(2);

absl::Status NotThisLog(std::string_view sign) {
  return absl::FailedPreconditionError(fmt::format(
      "{}: NATS has lost events, or this data folder is of another cluster. Start with an empty "
      "folder, after saving what you need from this one with --leave-cluster",
      sign));
}

// Another replica may trim the log, or delete a checkpoint, at any time. Room may be made.
absl::Status AsPassing(absl::Status status) {
  if (absl::IsNotFound(status) || absl::IsResourceExhausted(status)) {
    return absl::UnavailableError(status.message());
  }
  return status;
}

}  // namespace

absl::Status LogReader::Join(bool& restored) {
  announced_.reset();
  PLBF_ASSIGN_OR_RETURN(link_, nats_.Link());
  PLBF_RETURN_IF_ERROR(link_->Listen(nats_.options().Subject("news")));
  PLBF_ASSIGN_OR_RETURN(const StreamState log, OpenStreams());
  head_ = log.last;
  const Mark mark = store_.mark();
  if (log.last < mark.sequence) {  // A new leader may be like this for a moment.
    return absl::UnavailableError(NotThisLog("the log ends before this replica's copy").message());
  }
  if (log.first > std::max<uint64_t>(mark.sequence, 1)) {
    PLBF_RETURN_IF_ERROR(
        WithContext("cannot restore the cluster's checkpoint", AsPassing(Restore(log))));
    restored = true;
    return absl::OkStatus();
  }
  if (mark.sequence == 0) return absl::OkStatus();
  PLBF_ASSIGN_OR_RETURN(const Event last, Read(mark.sequence));
  return last.id() == mark.event ? absl::OkStatus()
                                 : NotThisLog("the log differs from this replica's copy");
}

absl::StatusOr<StreamState> LogReader::OpenStreams() {
  const ClusterOptions& options = nats_.options();
  absl::StatusOr<StreamState> log = link_->Describe(options.log_stream());
  if (!absl::IsNotFound(log.status())) return log;
  if (store_.mark().sequence > 0) {
    return absl::UnavailableError(
        NotThisLog("there is no stream " + options.log_stream()).message());
  }
  // All replicas ask for the same, so it does not matter which is first.
  PLBF_RETURN_IF_ERROR(AsPassing(link_->Create(BlobStream::SpecFor(options))));
  PLBF_RETURN_IF_ERROR(AsPassing(link_->Create({.name = options.log_stream(),
                                                .subject = SubjectFor(options),
                                                .announce_on = options.Subject("news"),
                                                .copies = options.copies})));
  return StreamState();
}

absl::Status LogReader::Restore(const StreamState& log) {
  for (uint64_t sequence = log.first; sequence <= log.last; ++sequence) {
    PLBF_ASSIGN_OR_RETURN(const Event event, Read(sequence));
    const event::Checkpointed& checkpoint = event.checkpointed();
    if (checkpoint.sequence() < log.first) continue;
    absl::Status restored = store_.Restore(blobs_.Get({checkpoint.blob(), checkpoint.bytes()}));
    if (!absl::IsNotFound(restored)) return restored;
  }
  return absl::UnavailableError("the log has been cut short, and has none");
}

absl::StatusOr<std::optional<Event>> LogReader::Next() {
  const uint64_t next = store_.mark().sequence + 1;
  while (!announced_ || announced_->sequence < next) {
    PLBF_ASSIGN_OR_RETURN(
        announced_, link_->NextAnnouncement(head_ >= next ? kAnnouncementLateness : kIdleWait));
    if (!announced_) break;
    HearOf(announced_->sequence);
  }
  if (announced_ && announced_->sequence == next) return UnsealEvent(announced_->bytes);
  if (head_ < next) return std::nullopt;
  return Read(next);
}

void LogReader::HearOf(uint64_t sequence) {
  for (uint64_t known = head_; known < sequence && !head_.compare_exchange_weak(known, sequence);) {
  }
}

absl::StatusOr<Event> LogReader::Read(uint64_t sequence) {
  const absl::StatusOr<std::string> message = link_->Get(nats_.options().log_stream(), sequence);
  PLBF_RETURN_IF_ERROR(AsPassing(message.status()));
  return UnsealEvent(*message);
}

}  // namespace plbf
