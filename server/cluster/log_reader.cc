#include "server/cluster/log_reader.h"

#include <algorithm>
#include <string>

#include <fmt/format.h>

#include "core/status/status.h"
#include "server/base/log_errors.h"
#include "server/cluster/cluster_options.h"
#include "server/cluster/envelope.h"
#include "server/state_machine/event.pb.h"
#include "server/store/checkpoint.h"

namespace plbf {
namespace {

constexpr std::chrono::milliseconds kIdleWait(50);
constexpr std::chrono::milliseconds kAnnouncementDelay(2);
// Longer than the interval of the heartbeats, so that only a replica that gets no events needs it.
constexpr std::chrono::seconds kIdleConfirmInterval(1);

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

  if (log.last < applied.sequence()) {
    if (log.messages > 0) PLBF_RETURN_IF_ERROR(Confirm(log.last));
    return ShortLogError("the log ends before this replica's copy");
  }
  const bool trimmed = log.first > std::max<uint64_t>(applied.sequence(), 1);
  if (!applied.divergence().empty()) {
    // The cause may have been mended, such as a wrong --nats-name, but only an audit proves that.
    PLBF_ASSIGN_OR_RETURN(const bool agrees, trimmed ? absl::StatusOr<bool>(false) : Audit());
    if (!agrees) return AsDivergence(applied.divergence());
  }
  if (!trimmed) return Confirm(applied.sequence());
  PLBF_ASSIGN_OR_RETURN(const bool restored, Restore(log));
  if (restored) return absl::OkStatus();
  // Someone has purged the log. A replica that has missed nothing goes on, and writes a checkpoint.
  if (log.first == applied.sequence() + 1) {
    purged_through_ = applied.sequence();
    return absl::OkStatus();
  }
  return absl::UnavailableError(
      "the start of the log was deleted, and NATS has no checkpoint to take its place; a replica "
      "that is up to date must be running to write one");
}

absl::StatusOr<StreamState> LogReader::OpenStreams(const AppliedState& applied) {
  const ClusterOptions& options = nats_.options();
  absl::StatusOr<StreamState> log = link_->Describe(options.log_stream());
  if (!absl::IsNotFound(log.status())) return log;
  if (applied.sequence() > 0) return ShortLogError("there is no stream " + options.log_stream());
  // All replicas ask for the same streams, so it does not matter which is first.
  const absl::Status blobs = link_->Describe(options.blob_stream()).status();
  PLBF_RETURN_IF_ERROR(
      AsRetryable(absl::IsNotFound(blobs) ? link_->Create(BlobStream::SpecFor(options)) : blobs));
  PLBF_RETURN_IF_ERROR(AsRetryable(link_->Create({.name = options.log_stream(),
                                                  .subject = options.log_subject(),
                                                  .announce_on = options.announcement_subject(),
                                                  .copies = options.copies})));
  return StreamState();
}

absl::StatusOr<bool> LogReader::Restore(const StreamState& log) {
  for (uint64_t sequence = log.first; sequence <= log.last; ++sequence) {
    PLBF_ASSIGN_OR_RETURN(const Event event, Read(sequence));
    const event::Checkpointed& checkpoint = event.checkpointed();
    // A replica that had diverged may have written a checkpoint of the lost history.
    if (checkpoint.sequence() < log.first || checkpoint.sequence() >= sequence) continue;
    PLBF_ASSIGN_OR_RETURN(const Event last, Read(checkpoint.sequence()));
    const absl::Status restored = RestoreCheckpoint(
        store_, blobs_.Get(MakeBlobRef(checkpoint.blob(), checkpoint.bytes())), last.id());
    if (IsDiverged(restored)) return restored;
    if (absl::IsNotFound(restored)) continue;
    PLBF_RETURN_IF_ERROR(
        WithContext("cannot restore the cluster's checkpoint", AsRetryable(restored)));
    return true;
  }
  return false;
}

// NATS can lose events only while it restarts, which takes time. So after any pause in the events,
// the last applied event is read again. It is read after the next event has arrived, since a rewind
// between the two would otherwise go unnoticed.
absl::StatusOr<std::optional<Event>> LogReader::AwaitNext() {
  const uint64_t applied = history_.digest().to();
  PLBF_ASSIGN_OR_RETURN(std::optional<Event> event, Receive(applied + 1));
  const Clock::time_point received_at = Clock::now();
  const Clock::duration longest_pause =
      event ? nats_.options().unconfirmed_pause : kIdleConfirmInterval;
  if (received_at - confirmed_at_ >= longest_pause) PLBF_RETURN_IF_ERROR(Confirm(applied));
  if (event) confirmed_at_ = received_at;
  return event;
}

absl::StatusOr<std::optional<Event>> LogReader::Receive(uint64_t sequence) {
  while (!announced_ || announced_->sequence < sequence) {
    PLBF_ASSIGN_OR_RETURN(
        announced_, link_->NextAnnouncement(head_ >= sequence ? kAnnouncementDelay : kIdleWait));
    if (!announced_) break;
    RaiseHead(announced_->sequence);
    if (announced_->sequence >= sequence) break;
    // Such an announcement is usually just late, but NATS may be using its sequences again.
    const absl::StatusOr<Event> earlier = DecodeEvent(announced_->bytes);
    if (earlier.ok() && history_.Contradicts(announced_->sequence, *earlier))
      PLBF_RETURN_IF_ERROR(Confirm(announced_->sequence));
  }
  if (announced_ && announced_->sequence == sequence) return DecodeEvent(announced_->bytes);
  if (head_ < sequence) return std::nullopt;
  return Read(sequence);
}

absl::Status LogReader::Confirm(uint64_t sequence) {
  const Clock::time_point asked_at = Clock::now();
  if (sequence > 0 && sequence != purged_through_) {
    PLBF_ASSIGN_OR_RETURN(const Event event, Read(sequence));
    if (history_.Contradicts(sequence, event))
      return DivergedError(
          fmt::format("event {} in the log differs from the one that it applied", sequence));
  }
  if (sequence == history_.digest().to()) confirmed_at_ = asked_at;
  return absl::OkStatus();
}

absl::StatusOr<bool> LogReader::Audit() {
  const event::Digest own = history_.digest();
  const absl::StatusOr<StreamState> log = link_->Describe(nats_.options().log_stream());
  PLBF_RETURN_IF_ERROR(AsRetryable(log.status()));
  uint64_t next = own.from();
  std::set<uint64_t> earlier_sums = {0};
  if (own.from() < log->first) {
    if (own.to() < log->first) return absl::UnavailableError("the log has been trimmed");
    PLBF_ASSIGN_OR_RETURN(earlier_sums, FindTrimmedSums(*log, own.from()));
    if (earlier_sums.empty()) return false;
    next = log->first + 1;
  }
  uint64_t sum = 0;
  for (; next <= own.to(); ++next) {
    PLBF_ASSIGN_OR_RETURN(const Event event, Read(next));
    sum += DigestTerm(next, event.id());
  }
  if (earlier_sums.contains(own.sum() - sum)) return true;
  return DivergedError(fmt::format("up to event {}, the log differs from its copy", own.to()));
}

absl::StatusOr<std::set<uint64_t>> LogReader::FindTrimmedSums(const StreamState& log,
                                                              uint64_t from) {
  std::set<uint64_t> sums;
  for (uint64_t sequence = log.first + 1; sequence <= log.last; ++sequence) {
    PLBF_ASSIGN_OR_RETURN(const Event event, Read(sequence));
    const event::Digest& digest = event.checkpointed().digest();
    if (digest.from() == from && digest.to() == log.first) sums.insert(digest.sum());
  }
  return sums;
}

void LogReader::RaiseHead(uint64_t sequence) {
  for (uint64_t known = head_; known < sequence && !head_.compare_exchange_weak(known, sequence);) {
  }
}

bool LogReader::Has(uint64_t sequence, uint64_t event_id) const {
  const absl::StatusOr<std::shared_ptr<NatsLink>> link = nats_.Link();
  if (!link.ok()) return false;
  const absl::StatusOr<std::string> message = (*link)->Get(nats_.options().log_stream(), sequence);
  return message.ok() && DecodeEvent(*message).value_or(Event()).id() == event_id;
}

absl::StatusOr<Event> LogReader::Read(uint64_t sequence) {
  if (nats_.closed()) return absl::UnavailableError("this daemon is stopping");
  const absl::StatusOr<std::string> message = link_->Get(nats_.options().log_stream(), sequence);
  if (absl::IsNotFound(message.status()))
    return absl::UnavailableError(fmt::format("the log has no event {}", sequence));
  PLBF_RETURN_IF_ERROR(message.status());
  return DecodeEvent(*message);
}

}  // namespace plbf
