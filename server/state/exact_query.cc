#include "server/state/exact_query.h"

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "core/filter/exact_answers.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"
#include "server/store/record_index.h"

namespace plbf {
namespace {

// If records have no local copy yet, a query reads them from NATS, unless they are larger than
// this.
constexpr uint64_t kMaxRemoteBytes = uint64_t{32} << 20;

absl::Status RecordsReplaced() {
  return absl::AbortedError("the version's records are being replaced");
}

absl::Status RecordsNotHere() {
  return absl::UnavailableError(
      "this replica does not have the version's records yet; ask another replica, or try again "
      "soon");
}

// Returns kAborted if the store no longer has the index's records.
absl::Status BuildIndex(const Store& store, const std::string& filter, RecordIndex& index,
                        uint64_t max_remote_bytes, const std::stop_token& stop) {
  if (index.IsBuilt()) return absl::OkStatus();
  PLBF_ASSIGN_OR_RETURN(const FilterView view, store.View(filter));
  const BlobRef records = index.records();
  if (!RefersTo(view.metadata(), records)) return RecordsReplaced();
  if (records.bytes() > max_remote_bytes && store.remote_blobs().keeps_copies() &&
      !view.store().HasLocalCopy(records)) {
    return RecordsNotHere();
  }
  // The records are not in NATS if a later event has replaced them, or until they are repaired.
  absl::Status built = index.Build(view.store(), stop);
  return absl::IsNotFound(built) ? RecordsNotHere() : built;
}

// Returns the index for exact queries of `now.serving`, and builds its file if that is missing.
absl::StatusOr<std::shared_ptr<RecordIndex>> FindIndex(const Store& store, const FilterState& now) {
  std::shared_ptr<RecordIndex> index = (*now.serving)->index();
  if (!index) {
    return absl::FailedPreconditionError(
        "this version has no records; build it again, or import it with records");
  }
  // A compaction's records differ from the old ones only in keys that have a pending change. So
  // they also give the right answers with the old snapshot, whose own records have been deleted.
  if (now.replacing() && !now.superseded && !index->IsBuilt()) {
    index = store.record_indexes().Get(ServingVersion(*now.metadata));
  }
  PLBF_RETURN_IF_ERROR(BuildIndex(store, now.metadata->name(), *index, kMaxRemoteBytes, {}));
  return index;
}

}  // namespace

absl::StatusOr<QueriedVersion> QueryExactly(const Store& store, const ServingFilter& filter,
                                            Micros now, KeyBatch batch, std::span<uint8_t> answers,
                                            Reasons& reasons) {
  absl::StatusOr<QueriedVersion> queried;
  const absl::Status used =
      UseExactly(store, filter, now, [&](const FilterState& state, const ExactFilter& exact) {
        queried = filter.QueryToConfirm(state, batch, answers);
        if (!queried.ok()) return absl::OkStatus();  // The fault is the caller's.
        filter.stats().CountExactLookups(answers);
        PLBF_RETURN_IF_ERROR(exact.Confirm(batch, answers, reasons));
        if ((*state.serving)->filter().IsOtherModel(batch.model_id))
          filter.stats().CountOtherModelKeys(answers.size());
        return absl::OkStatus();
      });
  return used.ok() ? queried : used;
}

absl::Status UseExactly(
    const Store& store, const ServingFilter& filter, Micros time,
    absl::FunctionRef<absl::Status(const FilterState&, const ExactFilter&)> use) {
  constexpr int kAttempts = 4;
  constexpr std::chrono::milliseconds kWaitForUpdate(250);
  absl::Status failure;
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    const FilterState now = filter.state();
    PLBF_RETURN_IF_ERROR(now.CheckUsable());
    const absl::StatusOr<std::shared_ptr<RecordIndex>> index = FindIndex(store, now);
    failure = index.status();
    if (absl::IsAborted(failure)) {
      // The store changes a moment before the state does.
      filter.AwaitUpdate(now.updates, kWaitForUpdate);
      continue;
    }
    if (!failure.ok()) break;

    const LiveFilter& live = (*now.serving)->filter();
    const std::shared_ptr<const ChangeTable> changes = live.changes();
    failure = use(
        now, {live.snapshot(), live.sources(), changes.get(), now.allowlist.hashes, **index, time});
    if (failure.ok()) return failure;
    // A damaged index has now been deleted, and the next attempt builds a new one.
    if (!absl::IsDataLoss(failure)) break;
  }
  if (absl::IsAborted(failure)) failure = absl::UnavailableError(failure.message());
  return WithContext(fmt::format("cannot answer exactly from '{}'", filter.metadata()->name()),
                     failure);
}

std::shared_ptr<RecordIndex> PrepareForExactQueries(const Store& store, const FilterHandle& filter,
                                                    const VersionMetadata& next,
                                                    const std::stop_token& stop) {
  std::shared_ptr<RecordIndex> index = store.record_indexes().Get(next);
  if (index && filter &&
      (filter->stats().totals().exact_lookups > 0 || ChangesModel(filter->state(), next)))
    index->Build(store.View(), stop).IgnoreError();
  return index;
}

absl::Status IndexServingVersions(const Store& store, const FilterTable& filters,
                                  const std::stop_token& stop) {
  absl::Status outcome;
  for (const FilterHandle& filter : filters.List()) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    FilterState now = filter->state();
    const std::shared_ptr<RecordIndex> index = now.serving.ok() ? (*now.serving)->index() : nullptr;
    if (!index) continue;
    now.serving = nullptr;  // Lets the version be freed as soon as it is replaced.
    const std::string& name = now.metadata->name();
    const absl::Status built = BuildIndex(store, name, *index, /*max_remote_bytes=*/0, stop);
    // These are not failures: the records have not arrived yet, or are no longer needed.
    if (absl::IsUnavailable(built) || absl::IsAborted(built) || absl::IsNotFound(built)) continue;
    outcome.Update(WithContext(fmt::format("filter '{}'", name), built));
  }
  return outcome;
}

}  // namespace plbf
