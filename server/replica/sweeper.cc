#include "server/replica/sweeper.h"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "core/changes/change.h"
#include "core/changes/listing_file.h"
#include "core/changes/live_filter.h"
#include "core/filter/exact_answers.h"
#include "core/keys/change_table.h"
#include "core/status/status.h"
#include "server/state/exact_query.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"

namespace plbf {
namespace {

// Bounds the memory of a sweep. So many changes soon cause a compaction, which drops the rest.
constexpr size_t kMaxSweptKeys = size_t{1} << 21;

// Appends the changed keys that ordinary queries still find, and that may have no source.
void AppendLapsedChanges(const ChangeTable& changes, Micros now, std::vector<KeyHash>& hashes) {
  changes.ForEach([&](KeyHash hash, ChangeKind kind, const ListingEdit& edit) {
    const bool lapsed = !edit.addition || edit.addition->expire_time <= now;
    if (lapsed && kind != ChangeKind::kRemove && hashes.size() < kMaxSweptKeys)
      hashes.push_back(hash);
  });
}

// Appends the expired keys that have no pending change. Returns when the next one expires.
absl::StatusOr<Micros> AppendExpiredListings(const Blob& listings, const ChangeTable* changes,
                                             Micros now, const std::stop_token& stop,
                                             std::vector<KeyHash>& hashes) {
  Micros next_expiry = kNoExpiry;
  ListingReader reader(listings);
  while (reader.NextPage()) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    const ListingPage& page = reader.page();
    for (size_t i = 0; i < page.hashes().size(); ++i) {
      const Listing& listing = page.listing(i);
      const KeyHash hash = page.hashes()[i];
      if (!listing.addition || listing.sources != 0) continue;
      if (listing.addition->expire_time > now || hashes.size() >= kMaxSweptKeys) {
        next_expiry = std::min(next_expiry, listing.addition->expire_time);
      } else if (changes == nullptr || changes->FindEdit(hash) == nullptr) {
        hashes.push_back(hash);
      }
    }
  }
  PLBF_RETURN_IF_ERROR(reader.Finish());
  return next_expiry;
}

}  // namespace

absl::StatusOr<std::optional<Position>> Sweeper::SweepKeys(const std::string& name,
                                                           KeyBatch entries) {
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, filters_.Get(name));
  PLBF_ASSIGN_OR_RETURN(const Change change, MakeChange(ChangeKind::kRemove, entries,
                                                        KeyRulesOf(*filter->metadata()), {}));
  return Sweep(name, change.hashes);
}

// NATS may lose events, but the removal is refused unless the log has the lease, and so all that
// came before it. So the removal depends on nothing later: neither on a version nor on a change.
absl::StatusOr<std::optional<Position>> Sweeper::Sweep(const std::string& name,
                                                       std::span<const KeyHash> hashes) {
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter, filters_.Get(name));
  const std::shared_ptr<const FilterMetadata> before = filter->metadata();
  PLBF_ASSIGN_OR_RETURN(const LeaseHandle lease, leases_.Acquire(name));

  std::vector<KeyHash> unlisted;
  const auto find = [&](const FilterState& now, const ExactFilter& exact) -> absl::Status {
    if (now.metadata->id() != before->id() || lease->position().filter_id() != before->id() ||
        now.answering().serving_version() != before->serving_version()) {
      return VersionChanged();
    }
    PLBF_ASSIGN_OR_RETURN(unlisted, exact.FindUnlisted(hashes));
    std::erase_if(unlisted, [&](KeyHash hash) {
      return exact.changes != nullptr && exact.changes->Find(hash) == ChangeKind::kRemove;
    });
    return absl::OkStatus();
  };
  PLBF_RETURN_IF_ERROR(UseExactly(store_, *filter, log_.freshness().TimeForExpiry(), find));
  // The handler does this too, but does not see a change that NATS has lost.
  PLBF_ASSIGN_OR_RETURN(const FilterView view, store_.View(name));
  PLBF_RETURN_IF_ERROR(view.EraseChangedSince(lease->position().offset(), unlisted));
  if (unlisted.empty()) return std::nullopt;
  return keys_.RemoveFromVersion(*lease, before->serving_version(), unlisted);
}

absl::Status Sweeper::SweepFilters(const std::stop_token& stop) {
  constexpr Micros kIntervalMicros = std::chrono::microseconds(kInterval).count();
  std::map<uint64_t, Progress> earlier = std::exchange(progress_, {});
  absl::Status outcome;
  for (const FilterHandle& filter : filters_.List()) {
    const FilterState state = filter->state();
    const Micros now = log_.freshness().TimeForExpiry();
    Progress& progress = progress_[state.metadata->id()] = earlier[state.metadata->id()];
    if (!state.CheckUsable().ok() || state.replacing() || !(*state.serving)->index() ||
        (*state.serving)->filter().first_lapse() > now ||
        std::abs(now - progress.swept_at) < kIntervalMicros) {
      continue;
    }
    progress.swept_at = now;
    outcome.Update(WithContext(fmt::format("filter '{}'", state.metadata->name()),
                               SweepFilter(state, now, progress, stop)));
  }
  return outcome;
}

absl::Status Sweeper::SweepFilter(const FilterState& filter, Micros now, Progress& progress,
                                  const std::stop_token& stop) {
  const std::string& name = filter.metadata->name();
  const LiveFilter& live = (*filter.serving)->filter();
  const std::shared_ptr<const ChangeTable> changes = live.changes();
  std::vector<KeyHash> hashes;
  if (changes) AppendLapsedChanges(*changes, now, hashes);

  if (std::exchange(progress.snapshot_id, filter.snapshot_id) != filter.snapshot_id)
    progress.next_expiry = live.sources().first_expiry;
  Micros next_expiry = progress.next_expiry;
  if (next_expiry <= now) {
    PLBF_ASSIGN_OR_RETURN(const FilterView view, store_.View(name));
    const BlobRef& listings = ServingVersion(*filter.metadata).listings();
    if (!RefersTo(view.metadata(), listings)) return VersionChanged();
    PLBF_ASSIGN_OR_RETURN(next_expiry, AppendExpiredListings(view.store().BlobOf(listings),
                                                             changes.get(), now, stop, hashes));
  }
  if (!hashes.empty()) PLBF_RETURN_IF_ERROR(Sweep(name, hashes).status());
  progress.next_expiry = next_expiry;
  return absl::OkStatus();
}

}  // namespace plbf
