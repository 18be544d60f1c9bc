#include "server/cluster/blob_repair.h"

#include <functional>
#include <string>
#include <vector>

#include <absl/status/statusor.h>
#include <spdlog/spdlog.h>

#include "core/bytes/blob.h"
#include "core/status/status.h"
#include "server/cluster/blob_stream.h"
#include "server/log/lease_manager.h"
#include "server/store/metadata.h"
#include "server/store/read_view.h"

namespace plbf {
namespace {

struct LostBlob {
  std::string filter;  // Empty for the checkpoint.
  BlobRef blob;
};

// Returns the blobs that NATS lacks, and that this replica can replace. A blob is stored before
// anything refers to it, so the references must be read before the stream is listed.
absl::StatusOr<std::vector<LostBlob>> FindLostBlobs(ClusterParts parts) {
  PLBF_ASSIGN_OR_RETURN(const auto filters, parts.store.View().ReadFilters());
  PLBF_ASSIGN_OR_RETURN(const AppliedState applied, parts.store.View().ReadAppliedState());
  PLBF_ASSIGN_OR_RETURN(const BlobStream::Listing listing, parts.blobs.List());
  std::vector<LostBlob> lost;
  for (const FilterMetadata& filter : filters) {
    for (const BlobRef& blob : BlobRefsOf(filter)) {
      if (listing.Lacks(blob) && parts.store.View().HasLocalCopy(blob))
        lost.push_back({filter.name(), blob});
    }
  }
  if (listing.Lacks(applied.checkpoint())) lost.push_back({"", applied.checkpoint()});
  return lost;
}

absl::Status CreateBlobStream(ClusterParts parts) {
  // A server that is cut off may not know the stream.
  PLBF_RETURN_IF_ERROR(parts.log.freshness().SyncBriefly());
  PLBF_ASSIGN_OR_RETURN(const auto link, parts.nats.Link());
  const StreamSpec spec = BlobStream::SpecFor(parts.nats.options());
  spdlog::error("NATS has lost the stream {}; creating it again", spec.name);
  return link->Create(spec);
}

}  // namespace

absl::Status RepairBlobs(ClusterParts parts, const std::stop_token& stop) {
  absl::StatusOr<std::vector<LostBlob>> lost = FindLostBlobs(parts);
  if (absl::IsNotFound(lost.status())) {
    PLBF_RETURN_IF_ERROR(CreateBlobStream(parts));
    lost = FindLostBlobs(parts);
  }
  if (!lost.ok() || lost->empty()) return lost.status();

  // Acquiring the lease brings this replica up to date, so that it no longer sees deleted blobs.
  PLBF_ASSIGN_OR_RETURN(const LeaseHandle lease,
                        parts.leases.Acquire("", LeaseManager::Kind::kExclusive));
  PLBF_ASSIGN_OR_RETURN(lost, FindLostBlobs(parts));
  for (const auto& [filter, blob] : *lost) {
    if (filter.empty()) {
      spdlog::warn("NATS has lost the checkpoint; writing a new one");
      PLBF_RETURN_IF_ERROR(PublishCheckpoint(parts, *lease, stop));
    } else {
      spdlog::warn("NATS has lost a blob of '{}'; storing its {} bytes again", filter,
                   blob.bytes());
      PLBF_RETURN_IF_ERROR(parts.blobs.Repair(
          blob.id(), std::bind_front(CopyBlob, parts.store.View().BlobOf(blob)), stop));
    }
  }
  return absl::OkStatus();
}

}  // namespace plbf
