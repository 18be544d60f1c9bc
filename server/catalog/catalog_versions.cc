// The calls of Catalog that change a filter's versions.

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/ranges.h>

#include "core/filter/filter.h"
#include "core/keys/new_id.h"
#include "core/parallel/low_priority.h"
#include "core/status/status.h"
#include "proto/translate.h"
#include "server/catalog/catalog.h"

namespace plbf {
namespace {

constexpr size_t kKeptVersions = 3;

StoredVersion Summarised(StoredVersion version, const LoadedVersion& loaded) {
  const Filter& snapshot = loaded.filter->snapshot();
  version.imported_changes = loaded.filter->pending_changes();
  version.key_count = snapshot.key_count;
  version.expected_fpr = snapshot.expected_fpr;
  version.model_id = snapshot.rules.model_id;
  return version;
}

std::vector<StoredVersion>::iterator WithSnapshot(StoredFilter& record, BlobRef snapshot) {
  return std::find_if(record.versions.begin(), record.versions.end(),
                      [&](const StoredVersion& kept) { return kept.snapshot.id == snapshot.id; });
}

absl::Status VersionChanged() { return absl::AbortedError("the version changed meanwhile"); }

absl::StatusOr<StoredVersion> ChooseVersion(const StoredFilter& record, uint64_t version) {
  std::vector<uint64_t> kept;
  const StoredVersion* chosen = record.Find(version);
  for (const StoredVersion& other : record.versions) {
    kept.push_back(other.version);
    if (version == 0 && other.version < record.serving_version) chosen = &other;
  }
  const StoredVersion* replaced = record.Find(record.serving().replaced_version);
  if (version == 0 && replaced != nullptr) return *replaced;
  if (chosen != nullptr) return *chosen;
  if (version == 0) {
    return absl::FailedPreconditionError(
        fmt::format("no version before {} is kept", record.serving_version));
  }
  return absl::NotFoundError(fmt::format("version {} is not kept; the kept versions are: {}",
                                         version, fmt::join(kept, ", ")));
}

void Append(StoredVersion version, StoredFilter& record) {
  version.version = ++record.last_version;
  version.create_time = TimeOfMicros(MicrosOf(std::chrono::system_clock::now()));
  version.replaced_version = std::exchange(record.serving_version, version.version);
  // After a rollback the oldest is the one that is known to be good.
  if (record.versions.size() >= kKeptVersions) {
    const bool spare_oldest = record.versions.front().version == version.replaced_version;
    record.versions.erase(record.versions.begin() + (spare_oldest ? 1 : 0));
  }
  record.versions.push_back(std::move(version));
}

// Sharing takes locks that the log needs, so it does not give way as staging does.
template <typename Source>
absl::Status StageAndShare(const Source& source, StagedVersion& staged,
                           const std::stop_token& stop) {
  PLBF_RETURN_IF_ERROR(AtLowPriority([&] { return staged.Stage(source, stop); }));
  return staged.Share(stop);
}

}  // namespace

absl::Status Catalog::Publish(const std::string& name, BuiltFilter built, const LogPin& pin,
                              const Maker& maker, const std::stop_token& stop) {
  StagedVersion staged(store_);
  PLBF_RETURN_IF_ERROR(StageAndShare(built, staged, stop));
  return AddVersion(name, staged, LoadedVersion::Of(std::move(built)), pin, maker).status();
}

absl::StatusOr<FilterInfo> Catalog::Import(const std::string& name, const VersionBlobs& blobs,
                                           const LogPin& pin, const std::stop_token& stop) {
  PLBF_RETURN_IF_ERROR(CheckRoomFor(name, blobs.snapshot.size));
  PLBF_ASSIGN_OR_RETURN(LoadedVersion loaded, LoadedVersion::Read(blobs));
  PLBF_RETURN_IF_ERROR(VerifyRecords(blobs, loaded.filter->snapshot()));
  StagedVersion staged(store_);
  PLBF_RETURN_IF_ERROR(StageAndShare(blobs, staged, stop));
  return AddVersion(name, staged, std::move(loaded), pin, {});
}

absl::StatusOr<FilterInfo> Catalog::AddVersion(const std::string& name, StagedVersion& staged,
                                               LoadedVersion loaded, const LogPin& pin,
                                               const Maker& maker) {
  const bool ignore_case = loaded.filter->snapshot().rules.ignore_case;
  StoredVersion version = Summarised(staged.version(), loaded);
  version.offset = pin->position.offset;
  const auto edit = [&](StoredFilter& record) {
    PLBF_RETURN_IF_ERROR(CheckIgnoreCase(name, ignore_case));
    PLBF_RETURN_IF_ERROR(CheckRoomFor(name, version.snapshot.bytes));
    if (pin->position.filter_id != 0 && pin->position.filter_id != record.id) {
      return absl::AbortedError("the filter was dropped after this upload began; upload it again");
    }
    if (record.id == 0) record = {.name = name, .id = NewId(), .ignore_case = ignore_case};
    Append(version, record);
    return absl::OkStatus();
  };
  Proposal proposal = {name,    edit,    ReadyVersion{std::move(loaded), pin->position},
                       &staged, pin->id, maker};
  return Switch(proposal);
}

absl::StatusOr<FilterInfo> Catalog::Activate(const std::string& name, uint64_t version) {
  PLBF_RETURN_IF_ERROR(log_.Sync());
  Proposal proposal = {name};
  proposal.edit = [&](StoredFilter& record) -> absl::Status {
    PLBF_ASSIGN_OR_RETURN(const FilterView view, View(name));
    if (view.record().id != record.id) return VersionChanged();
    PLBF_ASSIGN_OR_RETURN(const StoredVersion chosen, ChooseVersion(record, version));
    PLBF_RETURN_IF_ERROR(CheckRoomFor(name, chosen.snapshot.bytes));
    PLBF_ASSIGN_OR_RETURN(LoadedVersion loaded, LoadedVersion::Read(view.BlobsOf(chosen)));
    proposal.next = {std::move(loaded), {record.id, chosen.offset}};
    record.serving_version = chosen.version;
    return absl::OkStatus();
  };
  return Switch(proposal);
}

absl::Status Catalog::ReplaceSnapshot(const LogPin& pin, const StoredVersion& old,
                                      BuiltFilter built, uint64_t offset,
                                      const std::stop_token& stop) {
  StagedVersion staged(store_);
  PLBF_RETURN_IF_ERROR(StageAndShare(built, staged, stop));
  LoadedVersion loaded = LoadedVersion::Of(std::move(built));
  StoredVersion replacement = Summarised(staged.version(), loaded);
  replacement.version = old.version;
  replacement.create_time = old.create_time;
  replacement.replaced_version = old.replaced_version;
  replacement.offset = offset;

  Proposal proposal = {.name = pin->filter,
                       .next = ReadyVersion{std::move(loaded), {0, offset}},
                       .staged = &staged,
                       .pin = pin->id};
  proposal.edit = [&](StoredFilter& record) {
    const auto version = WithSnapshot(record, old.snapshot);
    if (version == record.versions.end()) return VersionChanged();
    *version = replacement;
    if (old.version != record.serving_version) proposal.next.reset();
    return absl::OkStatus();
  };
  return Switch(proposal).status();
}

absl::Status Catalog::Retire(const std::string& name, const StoredVersion& old) {
  Proposal proposal = {
      name, [&](StoredFilter& record) {
        const auto version = WithSnapshot(record, old.snapshot);
        if (version == record.versions.end() || old.version == record.serving_version) {
          return VersionChanged();
        }
        record.versions.erase(version);
        return absl::OkStatus();
      }};
  return Switch(proposal).status();
}

absl::StatusOr<FilterInfo> Catalog::Switch(Proposal& proposal) {
  const std::lock_guard lock(switch_mutex_);
  for (FilterInfo result;;) {
    PLBF_ASSIGN_OR_RETURN(const Verdict verdict, TrySwitch(proposal, result));
    if (verdict.conflict) continue;
    PLBF_RETURN_IF_ERROR(verdict.refusal);
    result.position.sequence = verdict.position.sequence;
    return result;
  }
}

absl::StatusOr<Verdict> Catalog::TrySwitch(Proposal& proposal, FilterInfo& result) {
  const Handle filter = table_.Find(proposal.name);
  StoredFilter record = filter ? *filter->record() : StoredFilter();
  const uint64_t event_id = NewId();
  Event event;
  event.set_id(event_id);
  event.set_filter(proposal.name);
  event.set_pin(proposal.pin);
  event::SwitchRecord& request = *event.mutable_switch_record();
  request.set_expected_filter_id(record.id);
  request.set_expected_revision(record.revision);
  PLBF_RETURN_IF_ERROR(proposal.edit(record));
  request.set_record(Encode(record));

  if (proposal.next) {
    // Most of the log is applied while writes go on, and only its tail while they wait.
    if (const auto view = store_.View(proposal.name); view.ok()) {
      PLBF_RETURN_IF_ERROR(proposal.next->CatchUp(*view));
    }
    result = Describe(*proposal.next->loaded.filter, record,
                      {record.id, proposal.next->position.offset}, limits_.pending);
  }
  if (!proposal.maker.build.empty()) {
    request.set_build(proposal.maker.build);
    *request.mutable_result() = ToProto(result);
    request.mutable_warnings()->Add(proposal.maker.warnings.begin(), proposal.maker.warnings.end());
  }

  table_.Offer(event_id, std::exchange(proposal.next, std::nullopt));
  absl::StatusOr<Verdict> verdict = log_.Submit(std::move(event));
  proposal.next = table_.TakeOffer(event_id);
  // A write that reports failure may still reach the disk. One machine has no other copy of the
  // blobs, so only its next start can tell whether they are needed.
  const bool needed = verdict.ok() ? verdict->refusal.ok() : !log_.shared();
  if (needed && proposal.staged != nullptr) proposal.staged->Keep();
  return verdict;
}

}  // namespace plbf
