#include "core/changes/live_filter.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "core/bytes/byte_writer.h"
#include "core/changes/export_file.h"
#include "core/filter/snapshot.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"

namespace plbf {

LiveFilter::LiveFilter(Filter filter, std::optional<Sources> sources)
    : filter_(std::move(filter)),
      snapshot_info_(DescribeSnapshot(filter_)),
      sources_(std::move(sources).value_or(Sources::OnlyDefault(filter_.key_count))) {}

absl::StatusOr<std::unique_ptr<LiveFilter>> LiveFilter::Read(const Blob& snapshot,
                                                             const Blob& changes,
                                                             std::optional<Sources> sources) {
  PLBF_ASSIGN_OR_RETURN(Filter filter, ReadSnapshot(snapshot.open(), snapshot.size));
  auto live = std::make_unique<LiveFilter>(std::move(filter), std::move(sources));
  PLBF_RETURN_IF_ERROR(
      live->ApplyAll([&](const ChangeVisitor& visit) { return ReadChanges(changes, visit); }));
  return live;
}

absl::Status LiveFilter::ApplyAll(const ChangeSource& changes) {
  return changes([this](const Change& change) {
    Apply(change);
    return absl::OkStatus();
  });
}

void LiveFilter::Apply(const Change& change) {
  pending_changes_ += change.hashes.size();
  if (change.kind == ChangeKind::kNone) return;
  std::shared_ptr<ChangeTable> current = table();
  const size_t needed = (current ? current->size() : 0) + change.hashes.size();
  if (!current || current->capacity() < needed) {
    // `previous` keeps the old table alive, so that it is not freed under the lock.
    const std::shared_ptr<ChangeTable> previous = std::move(current);
    current = std::make_shared<ChangeTable>(needed, previous.get());
    const MutexLock lock(table_mutex_);
    table_ = current;
  }
  current->Apply(change.effect(), change.EditIn(sources_), change.hashes);

  ByteWriter counter;
  change.WriteEffect(counter);
  pending_bytes_ += counter.size();
  first_lapse_ = std::min<Micros>(first_lapse_, change.source.empty() ? change.expire_time : 0);
  last_add_ = std::max<Micros>(last_add_, change.add_time);
}

std::vector<SourceInfo> LiveFilter::DescribeSources(Sources sources) const {
  if (const std::shared_ptr<const ChangeTable> pending = table())
    sources.added.key_count += pending->added();
  sources.added.build_time = std::max(sources.added.build_time, TimeOfMicros(last_add_));
  if (sources.added.key_count > 0) sources.built.push_back(std::move(sources.added));
  return std::move(sources.built);
}

absl::StatusOr<QueryStats> LiveFilter::Query(const Allowlist& allowlist, KeyBatch batch,
                                             std::span<uint8_t> answers,
                                             std::span<KeyHash> hashes) const {
  return QueryFilter(filter_, {table().get(), &allowlist}, batch, answers, hashes);
}

std::shared_ptr<ChangeTable> LiveFilter::table() const {
  const MutexLock lock(table_mutex_);
  return table_;
}

FilterInfo LiveFilter::Describe(const Allowlist& allowlist, bool ever_had_allowlist) const {
  FilterInfo info = snapshot_info_;
  info.pending_changes = pending_changes_;
  info.allowlist_size = allowlist.size();
  info.size_bytes = ExportBytes(
      info.size_bytes, pending_bytes_,
      ever_had_allowlist || !allowlist.empty() ? std::optional(allowlist.size()) : std::nullopt);
  return info;
}

}  // namespace plbf
