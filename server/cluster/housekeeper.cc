#include "server/cluster/housekeeper.h"

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <map>
#include <set>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <spdlog/spdlog.h>

#include "core/keys/new_id.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr std::chrono::milliseconds kShortInterval(500);
// Also the least time that a lagging replica has to read what is no longer needed.
constexpr std::chrono::seconds kSweepInterval(5);
// Reading one more event costs about as much as this many more bytes.
constexpr uint64_t kBytesPerEvent = 1024;
constexpr uint64_t kLogBytesWorthTrimming = uint64_t{1} << 20;

// An outage is in the log already, and a race with another replica is no news.
void Report(std::string_view what, const absl::Status& outcome) {
  if (outcome.ok() || absl::IsCancelled(outcome)) return;
  const bool expected =
      absl::IsUnavailable(outcome) || absl::IsAborted(outcome) || absl::IsNotFound(outcome);
  spdlog::log(expected ? spdlog::level::debug : spdlog::level::warn, "cannot {}: {}", what,
              std::string(outcome.message()));
}

}  // namespace

Housekeeper::Housekeeper(Nats& nats, BlobStream& blobs, Store& store, Log& log, Pins& pins)
    : nats_(nats),
      blobs_(blobs),
      store_(store),
      log_(log),
      pins_(pins),
      reaper_(kShortInterval,
              [this](const std::stop_token& /*stop*/) { Report("release a pin", pins_.Reap()); }),
      copier_(kShortInterval,
              [this](const std::stop_token& stop) {
                const absl::Status copied = CopyBlobs(stop);
                Report("copy a blob", copied);
                if (!copied.ok()) Pause(kSweepInterval, stop).IgnoreError();
              }),
      sweeper_(kSweepInterval, [this](const std::stop_token& stop) {
        Report("trim the log", TrimLog(stop));
        Report("delete old blobs", CollectBlobs());
      }) {}

absl::Status Housekeeper::CopyBlobs(const std::stop_token& stop) {
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredFilter> filters, store_.ReadFilters());
  const std::set<uint64_t> earlier = std::exchange(copied_, {});
  std::multimap<uint64_t, std::pair<std::string_view, BlobRef>>
      by_size;  // So snapshots come first.
  for (const StoredFilter& filter : filters) {
    for (const BlobRef blob : filter.blobs()) {
      if (earlier.contains(blob.id)) {
        copied_.insert(blob.id);
      } else {
        by_size.insert({blob.bytes, {filter.name, blob}});
      }
    }
  }
  absl::Status outcome;
  for (const auto& [size, wanted] : by_size) {
    absl::Status fetched = store_.Fetch(wanted.first, wanted.second, stop);
    if (absl::IsUnavailable(fetched) || absl::IsCancelled(fetched)) return fetched;
    if (fetched.ok()) copied_.insert(wanted.second.id);
    outcome.Update(fetched);
  }
  return outcome;
}

absl::Status Housekeeper::TrimLog(const std::stop_token& stop) {
  const Mark mark = store_.mark();
  const std::string stream = nats_.options().log_stream();
  PLBF_RETURN_IF_ERROR(log_.SyncBriefly());  // The mark is of this very log.
  PLBF_ASSIGN_OR_RETURN(const auto link, nats_.Link());
  PLBF_ASSIGN_OR_RETURN(const StreamState log, link->Describe(stream));
  const uint64_t before = std::exchange(trim_before_, mark.checkpoint_sequence);
  // The checkpoint's own event stays, for replicas to check theirs against.
  if (log.first < before) return link->PurgeBefore(stream, before);
  if (log.first < mark.checkpoint_sequence) return absl::OkStatus();

  // So checkpoints take no more writing than the log does.
  const uint64_t cost = log.bytes + kBytesPerEvent * log.messages;
  if (cost < std::max(mark.checkpoint.bytes, kLogBytesWorthTrimming)) return absl::OkStatus();
  return Checkpoint(mark.checkpoint_sequence, stop);
}

absl::Status Housekeeper::Checkpoint(uint64_t after, const std::stop_token& stop) {
  PLBF_ASSIGN_OR_RETURN(const LogPin pin, pins_.Take("", Pins::Kind::kExclusive));
  if (store_.mark().checkpoint_sequence != after) return absl::OkStatus();  // Another was first.
  const uint64_t id = NewId();
  Mark mark;
  const auto write = [&](ByteSink sink) {
    PLBF_ASSIGN_OR_RETURN(mark, store_.WriteCheckpoint(std::move(sink)));
    return absl::OkStatus();
  };
  PLBF_ASSIGN_OR_RETURN(const uint64_t bytes, blobs_.Put(id, write, stop));

  Event event;
  event.set_pin(pin->id);
  event::Checkpointed& checkpoint = *event.mutable_checkpointed();
  checkpoint.set_blob(id);
  checkpoint.set_bytes(bytes);
  checkpoint.set_sequence(mark.sequence);
  return log_.Require(std::move(event)).status();
}

// A blob is written under a pin that was taken before its first message, and can come to be named
// only while that pin is held. So the order matters: the blobs, the log, the pins, the names.
absl::Status Housekeeper::CollectBlobs() {
  PLBF_ASSIGN_OR_RETURN(const std::vector<uint64_t> listed, blobs_.List());
  PLBF_RETURN_IF_ERROR(log_.SyncBriefly());
  const std::set<uint64_t> pins = pins_.ids();
  PLBF_ASSIGN_OR_RETURN(const std::set<uint64_t> named, NamedBlobs());

  const auto earlier = std::exchange(unnamed_, {});
  absl::Status outcome;
  for (const uint64_t id : listed) {
    if (named.contains(id)) continue;
    const auto known = earlier.find(id);
    const std::set<uint64_t>& suspects = unnamed_[id] =
        known == earlier.end() ? pins : known->second;
    const bool pinned = std::any_of(suspects.begin(), suspects.end(),
                                    [&](uint64_t pin) { return pins.contains(pin); });
    if (known != earlier.end() && !pinned && outcome.ok()) outcome = blobs_.Delete(id);
  }
  return outcome;
}

absl::StatusOr<std::set<uint64_t>> Housekeeper::NamedBlobs() const {
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredFilter> filters, store_.ReadFilters());
  std::set<uint64_t> named = {store_.mark().checkpoint.id};
  for (const StoredFilter& filter : filters) {
    for (const BlobRef blob : filter.blobs()) named.insert(blob.id);
  }
  return named;
}

}  // namespace plbf
