#include "server/catalog/named_filter.h"

#include <string>

#include <fmt/format.h>

#include "core/bytes/byte_writer.h"
#include "core/changes/change.h"
#include "core/filter/query.h"
#include "core/status/status.h"
#include "server/catalog/idle_cores.h"

namespace plbf {
namespace {

absl::Status CheckWhole(const StoredFilter& record, const absl::StatusOr<LoadedVersion>& serving) {
  if (serving.ok()) return absl::OkStatus();
  return absl::DataLossError(
      fmt::format("filter '{}' cannot be used: {}; compact it, roll it back or build it again",
                  record.name, std::string(serving.status().message())));
}

// Of what the caller sent, and not of the built-in model's scores, which a new version changes.
uint64_t DigestOf(const Change& change, KeyBatch batch) {
  ByteWriter writer([](std::string_view /*chunk*/) { return absl::OkStatus(); });
  writer.Byte(static_cast<uint8_t>(change.kind));
  writer.Array(std::span(change.hashes));
  writer.Array(batch.scores);
  return writer.checksum();
}

}  // namespace

absl::Status ValidateRequestId(std::string_view request_id) {
  if (request_id.size() <= kMaxRequestIdBytes) return absl::OkStatus();
  return InvalidArgument("request_id has {} bytes; the limit is {}", request_id.size(),
                         kMaxRequestIdBytes);
}

absl::StatusOr<Answerer> NamedFilter::Query(KeyBatch batch, std::span<uint8_t> answers) {
  const State now = state();
  PLBF_RETURN_IF_ERROR(CheckWhole(*now.record, *now.serving));
  const LiveFilter& filter = *(*now.serving)->filter;
  PLBF_ASSIGN_OR_RETURN(const Tally tally, QueryOnIdleCores(filter, batch, answers));
  const uint64_t version = now.record->serving_version;
  traffic_.CountAnswers(version, filter.snapshot().expected_fpr, answers, tally);
  return Answerer{version, {now.record->id, now.head}};
}

absl::StatusOr<Position> NamedFilter::Write(ChangeKind kind, KeyBatch batch,
                                            std::string_view request_id) {
  PLBF_RETURN_IF_ERROR(ValidateRequestId(request_id));
  // A change names its scorer, so it stays right if the version is switched meanwhile.
  State now = state();
  PLBF_RETURN_IF_ERROR(CheckWhole(*now.record, *now.serving));
  const LoadedVersion& scoring = **now.serving;
  PLBF_ASSIGN_OR_RETURN(const Change change,
                        MakeChange(kind, batch, scoring.filter->snapshot().rules, scoring.scorer));
  const uint64_t digest = request_id.empty() ? 0 : DigestOf(change, batch);

  const std::lock_guard lock(write_mutex_);
  if (dropped_) return absl::NotFoundError("the filter was dropped");
  now = state();
  const Position head = {now.record->id, now.head};
  if (change.hashes.empty()) return head;
  const Store::Time time = std::chrono::system_clock::now();
  if (!request_id.empty()) {
    PLBF_ASSIGN_OR_RETURN(const auto receipt, store_.FindReceipt(head.filter_id, request_id, time));
    if (receipt && receipt->digest == digest) return Position{head.filter_id, receipt->offset};
    if (receipt) return InvalidArgument("request_id was used for another write; make a new one");
  }
  PLBF_RETURN_IF_ERROR(CheckRoom(now, change.hashes.size()));
  PLBF_RETURN_IF_ERROR(store_.Append(head, change, request_id, digest, time));

  (*now.serving)->filter->Apply(change);
  traffic_.CountChange(change);
  now.head += change.hashes.size();
  SetState(now);
  return Position{head.filter_id, now.head};
}

absl::Status NamedFilter::CheckRoom(const State& state, uint64_t changes) const {
  const StoredVersion& version = state.record->serving();
  const uint64_t pending = version.PendingAt(state.head);
  if (pending + changes <= limits_.Of(version)) return absl::OkStatus();
  if (version.has_records() && changes > limits_.Of(version)) {
    return InvalidArgument(
        "the batch has {} keys, and --max-pending-changes is {}; send fewer at once", changes,
        limits_.Of(version));
  }
  return absl::ResourceExhaustedError(fmt::format(
      "{} changes are pending, and {} more would pass the limit of {}; {}", pending, changes,
      limits_.Of(version),
      version.has_records()
          ? "try again after a compaction, or raise --max-pending-changes"
          : "this version has no records to compact, so build it again or import it with records"));
}

FilterInfo NamedFilter::Describe() const { return Describe(state()); }

FilterInfo NamedFilter::Describe(const State& state) const {
  const StoredVersion& version = state.record->serving();
  if (!state.serving->ok()) {
    return {.name = state.record->name,
            .version = version.version,
            .damage = std::string(state.serving->status().message())};
  }
  FilterInfo info = (*state.serving)->filter->Describe();
  info.name = state.record->name;
  info.version = version.version;
  info.max_pending_changes = limits_.Of(version);
  info.has_records = version.has_records();
  info.position = {state.record->id, state.head};
  info.live = traffic_.LiveRateOf(version.version);
  return info;
}

std::vector<VersionInfo> NamedFilter::DescribeVersions() const {
  const State now = state();
  std::vector<VersionInfo> versions;
  for (const StoredVersion& version : now.record->versions) {
    versions.push_back({.version = version.version,
                        .serving = version.version == now.record->serving_version,
                        .create_time = version.create_time,
                        .key_count = version.key_count,
                        .snapshot_bytes = version.snapshot.bytes,
                        .expected_fpr = version.expected_fpr,
                        .model_id = version.model_id,
                        .pending_changes = version.PendingAt(now.head),
                        .has_records = version.has_records()});
  }
  return versions;
}

std::pair<std::shared_ptr<const StoredFilter>, uint64_t> NamedFilter::record_and_head() const {
  const State now = state();
  return {now.record, now.head};
}

void NamedFilter::AwaitRevisionAfter(uint64_t revision, std::chrono::milliseconds timeout) const {
  std::unique_lock lock(state_mutex_);
  revised_.wait_for(lock, timeout, [&] { return state_.revision > revision; });
}

void NamedFilter::Load(const FilterView& view) {
  const StoredVersion& version = view.record().serving();
  absl::StatusOr<LoadedVersion> serving = LoadedVersion::Read(view.BlobsOf(version));
  if (serving.ok()) {
    const absl::Status applied = serving->filter->ApplyAll(view.Log(version.offset));
    if (!applied.ok()) serving = applied;
  }
  SetState({std::make_shared<StoredFilter>(view.record()),
            std::make_shared<absl::StatusOr<LoadedVersion>>(std::move(serving)), view.head()});
}

absl::Status NamedFilter::Switch(StoredFilter record, std::optional<LoadedVersion> next,
                                 const FinishWrite& finish_write) {
  // Most of the log is applied while writes go on, and only its tail while they wait.
  uint64_t offset = record.serving().offset;
  if (next) PLBF_RETURN_IF_ERROR(CatchUp(*next->filter, offset));
  const State before = state();  // Keeps the old version from being freed under a lock.
  const std::lock_guard lock(write_mutex_);
  State after = state();
  if (next) {
    PLBF_RETURN_IF_ERROR(CatchUp(*next->filter, offset));
    after.serving = std::make_shared<absl::StatusOr<LoadedVersion>>(*std::move(next));
  }
  StoreWrite write = {.put_filters = {record}};
  after.record = std::make_shared<StoredFilter>(std::move(record));
  finish_write(Describe(after), write);
  PLBF_RETURN_IF_ERROR(store_.Commit(write));
  SetState(std::move(after));
  return absl::OkStatus();
}

absl::Status NamedFilter::CatchUp(LiveFilter& filter, uint64_t& offset) const {
  const State now = state();
  if (now.head <= offset) return absl::OkStatus();
  PLBF_ASSIGN_OR_RETURN(const FilterView view, store_.View(now.record->name));
  return filter.ApplyAll(view.Log(std::exchange(offset, view.head())));
}

absl::Status NamedFilter::Drop() {
  const std::lock_guard lock(write_mutex_);
  PLBF_RETURN_IF_ERROR(store_.Commit({.delete_filters = {*state().record}}));
  dropped_ = true;
  SetState(state());
  return absl::OkStatus();
}

NamedFilter::State NamedFilter::state() const {
  const std::lock_guard lock(state_mutex_);
  return state_;
}

void NamedFilter::SetState(State next) {
  {
    const std::lock_guard lock(state_mutex_);
    next.revision = state_.revision + 1;
    std::swap(state_, next);
  }
  revised_.notify_all();
}

}  // namespace plbf
