#include "server/cluster/maintenance.h"

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <stop_token>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/byte_writer.h"
#include "core/keys/new_id.h"
#include "core/status/status.h"
#include "server/cluster/blob_repair.h"
#include "server/cluster/cluster_options.h"
#include "server/cluster/nats_link.h"
#include "server/state_machine/event.pb.h"
#include "server/state_machine/transaction.h"
#include "server/store/blobs.h"
#include "server/store/checkpoint.h"
#include "server/store/metadata.h"
#include "server/store/read_view.h"

namespace plbf {
namespace {

constexpr std::chrono::milliseconds kShortInterval(500);
// This is also the least time that a lagging replica has to read what is no longer needed.
constexpr std::chrono::seconds kLongInterval(5);

// Gives every blob that a filter refers to a local copy. `present` has those of the last run.
absl::Status DownloadBlobs(Store& store, std::set<uint64_t>& present, const std::stop_token& stop) {
  PLBF_ASSIGN_OR_RETURN(const std::vector<FilterMetadata> filters, store.View().ReadFilters());
  const std::set<uint64_t> earlier = std::exchange(present, {});
  // Sorted by size, so that snapshots come before records.
  std::multimap<uint64_t, std::pair<std::string_view, BlobRef>> missing;
  for (const FilterMetadata& filter : filters) {
    for (const BlobRef& blob : BlobRefsOf(filter)) {
      if (earlier.contains(blob.id())) {
        present.insert(blob.id());
      } else {
        missing.insert({blob.bytes(), {filter.name(), blob}});
      }
    }
  }
  absl::Status outcome;
  for (const auto& [size, wanted] : missing) {
    absl::Status copied = DownloadBlob(store, wanted.first, wanted.second, stop);
    if (absl::IsUnavailable(copied) || absl::IsCancelled(copied)) return copied;
    if (copied.ok()) present.insert(wanted.second.id());
    outcome.Update(copied);
  }
  return outcome;
}

// Writes a checkpoint when the log has grown, and two runs later deletes the events before it.
absl::Status TrimLog(ClusterParts parts, uint64_t& trim_before, const std::stop_token& stop) {
  // An event costs about as much as reading this many bytes.
  constexpr uint64_t kBytesPerEvent = 1024;
  const ClusterOptions& options = parts.nats.options();
  PLBF_ASSIGN_OR_RETURN(const AppliedState applied, parts.store.View().ReadAppliedState());
  // A heartbeat that comes back shows that `applied` belongs to the log that NATS has now.
  PLBF_RETURN_IF_ERROR(parts.log.freshness().SyncBriefly());
  PLBF_ASSIGN_OR_RETURN(const auto link, parts.nats.Link());
  PLBF_ASSIGN_OR_RETURN(const StreamState log, link->Describe(options.log_stream()));
  const uint64_t before = std::exchange(trim_before, applied.checkpoint_sequence());
  // The checkpoint's last event stays, so that replicas can compare it with theirs.
  if (log.first < before) return link->PurgeBefore(options.log_stream(), before);
  if (log.first < applied.checkpoint_sequence()) return absl::OkStatus();

  // With this rule, checkpoints take no more writing than the log does.
  const uint64_t cost = log.bytes + kBytesPerEvent * log.messages;
  // A purge by hand, or one that NATS 2.9 replays wrongly, leaves the log without a checkpoint.
  const bool purged = log.first > std::max<uint64_t>(applied.checkpoint_sequence(), 1);
  if (!purged && cost < std::max(applied.checkpoint().bytes(), options.min_bytes_to_trim))
    return absl::OkStatus();

  // A checkpoint would copy the damage to other replicas, so one of them must write it.
  for (const FilterHandle& filter : parts.machine.state().filters.List())
    PLBF_RETURN_IF_ERROR(filter->state().allowlist.damage);
  PLBF_ASSIGN_OR_RETURN(const LeaseHandle lease,
                        parts.leases.Acquire("", LeaseManager::Kind::kExclusive));
  PLBF_ASSIGN_OR_RETURN(const AppliedState now, parts.store.View().ReadAppliedState());
  if (now.checkpoint_sequence() != applied.checkpoint_sequence())
    return absl::OkStatus();  // Another replica was first.
  return PublishCheckpoint(parts, *lease, stop);
}

absl::StatusOr<std::set<uint64_t>> ReferencedBlobs(const ReadView& store) {
  PLBF_ASSIGN_OR_RETURN(const std::vector<FilterMetadata> filters, store.ReadFilters());
  PLBF_ASSIGN_OR_RETURN(const AppliedState applied, store.ReadAppliedState());
  std::set<uint64_t> referenced = {applied.checkpoint().id()};
  for (const FilterMetadata& filter : filters) {
    for (const BlobRef& blob : BlobRefsOf(filter)) referenced.insert(blob.id());
  }
  return referenced;
}

// For each unreferenced blob, the leases that were held when it was first seen.
using PossibleOwners = std::map<uint64_t, std::set<uint64_t>>;

// Deletes the blobs in NATS that nothing refers to, and that no running task may yet publish.
absl::Status CollectBlobs(ClusterParts parts, PossibleOwners& unreferenced,
                          const std::stop_token& /*stop*/) {
  // A task acquires its lease before it writes a blob, and can publish the blob only while it holds
  // the lease. So these must be read in this order: the blobs, the log, the leases, the references.
  PLBF_ASSIGN_OR_RETURN(const BlobStream::Listing listed, parts.blobs.List());
  PLBF_RETURN_IF_ERROR(parts.log.freshness().SyncBriefly());
  std::set<uint64_t> leases;
  for (const Lease& lease : parts.leases.table().List()) leases.insert(lease.id());
  PLBF_ASSIGN_OR_RETURN(const std::set<uint64_t> referenced, ReferencedBlobs(parts.store.View()));

  const auto earlier = std::exchange(unreferenced, {});
  absl::Status outcome;
  for (const uint64_t id : listed.all) {
    if (referenced.contains(id)) continue;
    const auto known = earlier.find(id);
    const auto& possible_owners = unreferenced[id] =
        known == earlier.end() ? leases : known->second;
    const bool owned = std::ranges::any_of(possible_owners,
                                           [&](uint64_t lease) { return leases.contains(lease); });
    if (known != earlier.end() && !owned && outcome.ok()) outcome = parts.blobs.Delete(id);
  }
  return outcome;
}

// It uses the log's clock, since a replica that is behind still needs the receipts of its time.
absl::Status CollectStoreGarbage(Store& store) {
  PLBF_ASSIGN_OR_RETURN(const AppliedState applied, store.View().ReadAppliedState());
  return store.CollectGarbage(TimeOfMicros(applied.clock_micros()));
}

}  // namespace

absl::Status PublishCheckpoint(ClusterParts parts, const Lease& lease,
                               const std::stop_token& stop) {
  const ReadView view = parts.store.View();
  PLBF_ASSIGN_OR_RETURN(const AppliedState applied, view.ReadAppliedState());
  Event event;
  event.set_lease(lease.id());
  event::Checkpointed& checkpoint = *event.mutable_checkpointed();
  checkpoint.set_blob(NewId());
  checkpoint.set_sequence(applied.sequence());
  event::Digest& digest = *checkpoint.mutable_digest();
  digest.set_from(applied.digest_from());
  digest.set_to(applied.sequence());
  digest.set_sum(applied.digest_sum());
  const auto write = [&](const ByteSink& sink) {
    return WriteCheckpoint(view, [&](std::string_view bytes) {
      checkpoint.set_bytes(checkpoint.bytes() + bytes.size());
      return sink(bytes);
    });
  };
  PLBF_RETURN_IF_ERROR(parts.blobs.Put(checkpoint.blob(), write, stop));
  return parts.log.ProposeOrFail(std::move(event)).status();
}

std::vector<MaintenanceTask> ClusterMaintenanceTasks(ClusterParts parts) {
  return {
      {"copy a blob", kShortInterval,
       std::bind_front(DownloadBlobs, std::ref(parts.store), std::set<uint64_t>()), kLongInterval},
      {"repair a blob", kLongInterval, std::bind_front(RepairBlobs, parts)},
      {"trim the log", kLongInterval, std::bind_front(TrimLog, parts, uint64_t{0})},
      {"delete old blobs", kLongInterval, std::bind_front(CollectBlobs, parts, PossibleOwners())},
      {"free disk space", Store::kGarbageInterval,
       [parts](const std::stop_token&) { return CollectStoreGarbage(parts.store); }}};
}

}  // namespace plbf
