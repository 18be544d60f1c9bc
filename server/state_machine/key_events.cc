// The handlers of the events that carry keys. Several ChangeKeys events may share a commit, so
// their handler reads a filter's head and receipts from the uncommitted transactions too.

#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/changes/change.h"
#include "core/keys/change_table.h"
#include "core/status/status.h"
#include "server/state/loaded_allowlist.h"
#include "server/state/serving_filter.h"
#include "server/state/state.h"
#include "server/state_machine/event.pb.h"
#include "server/state_machine/handlers.h"
#include "server/state_machine/transaction.h"
#include "server/store/metadata.h"
#include "server/store/store.h"

namespace plbf {
namespace {

// The changes that earlier events in this commit append to the filter, oldest first.
std::vector<const AppendedChange*> UncommittedChanges(const EventContext& context,
                                                      uint64_t filter_id) {
  std::vector<const AppendedChange*> changes;
  for (const Transaction& earlier : context.uncommitted) {
    if (earlier.write && earlier.write->append &&
        earlier.write->append->head.filter_id == filter_id) {
      changes.push_back(&*earlier.write->append);
    }
  }
  return changes;
}

absl::StatusOr<std::optional<Receipt>> FindReceipt(
    const EventContext& context, const std::vector<const AppendedChange*>& uncommitted) {
  const event::ChangeKeys& request = context.entry.event.change_keys();
  if (request.request_id().empty()) return std::nullopt;
  for (const AppendedChange* change : uncommitted) {
    if (change->request_id == request.request_id()) return Receipt{change->digest, change->end()};
  }
  return context.store.FindReceipt(request.filter_id(), request.request_id(), context.entry.time);
}

// For a request whose id already has a receipt.
Transaction AnswerRetry(const LogEntry& entry, const FilterState& filter, Receipt receipt,
                        uint64_t digest) {
  if (receipt.digest != digest) {
    return Transaction::Refuse(
        InvalidArgument("request_id was used for another write; make a new one"));
  }
  return {{.position = entry.PositionAt(filter.metadata->id, receipt.offset, filter.allowlist)}};
}

absl::Status CheckPendingLimit(const VersionMetadata& version, uint64_t head, uint64_t keys,
                               PendingLimits limits) {
  const uint64_t pending = version.PendingAt(head);
  const uint64_t limit = limits.Of(version);
  if (pending + keys <= limit) return absl::OkStatus();
  if (version.has_records() && keys > limit) {
    return InvalidArgument(
        "the batch has {} keys, and --max-pending-changes is {}; send fewer at once", keys, limit);
  }
  return absl::ResourceExhaustedError(fmt::format(
      "{} changes are pending, and {} more would pass the limit of {}; {}", pending, keys, limit,
      version.has_records()
          ? "try again after a compaction, or raise --max-pending-changes"
          : "this version has no records to compact, so build it again or import it with records"));
}

}  // namespace

absl::StatusOr<Transaction> PrepareChangeKeys(const EventContext& context) {
  const LogEntry& entry = context.entry;
  const event::ChangeKeys& request = entry.event.change_keys();
  const uint64_t filter_id = request.filter_id();
  const absl::StatusOr<FilterState> filter = FindEventFilter(context, filter_id);
  if (!filter.ok()) return Transaction::Refuse(filter.status());
  const std::vector<const AppendedChange*> uncommitted = UncommittedChanges(context, filter_id);

  PLBF_ASSIGN_OR_RETURN(const std::optional<Receipt> receipt, FindReceipt(context, uncommitted));
  if (receipt) return AnswerRetry(entry, *filter, *receipt, request.digest());

  Change change;
  PLBF_RETURN_IF_ERROR(Decode(request.change(), change));
  const uint64_t head = uncommitted.empty() ? filter->head : uncommitted.back()->end();
  const AppendedChange append = {.head = {filter_id, head},
                                 .keys = change.hashes.size(),
                                 .encoded_change = request.change(),
                                 .request_id = request.request_id(),
                                 .digest = request.digest(),
                                 .time = entry.time};
  const absl::Status within_limit = CheckPendingLimit(
      filter->metadata->serving(), head, append.keys,
      {request.max_pending_with_records(), request.max_pending_without_records()});
  if (!within_limit.ok()) return Transaction::Refuse(within_limit);

  const Position position = entry.PositionAt(filter_id, append.end(), filter->allowlist);
  Transaction transaction = {.result = {.position = position},
                             .write = StoreWrite{.append = append}};
  transaction.effects.emplace_back([&entry, position, change = std::move(change)](State& state) {
    state.filters.Find(entry.event.filter())->Apply(change, position);
  });
  return transaction;
}

absl::StatusOr<Transaction> PrepareChangeAllowlist(const EventContext& context) {
  const LogEntry& entry = context.entry;
  const event::ChangeAllowlist& request = entry.event.change_allowlist();
  const uint64_t filter_id = request.filter_id();
  const absl::StatusOr<FilterState> filter = FindEventFilter(context, filter_id);
  if (!filter.ok()) return Transaction::Refuse(filter.status());
  PLBF_ASSIGN_OR_RETURN(const std::optional<Receipt> receipt,
                        context.store.FindReceipt(filter_id, request.request_id(), entry.time));
  if (receipt) return AnswerRetry(entry, *filter, *receipt, request.digest());

  // Only this replica's copy is damaged, so that is an error and not a refusal.
  PLBF_RETURN_IF_ERROR(filter->allowlist.damage);
  const ChangeKind kind = request.removes() ? ChangeKind::kRemove : ChangeKind::kAdd;
  const std::vector<std::string_view> keys(request.keys().begin(), request.keys().end());
  const KeyType key_type = filter->metadata->key_type;
  absl::StatusOr<AllowlistEdit> edit = PrepareAllowlistEdit(
      filter->allowlist, kind, key_type, keys, {request.max_keys(), request.max_key_bytes()});
  if (!edit.ok()) return Transaction::Refuse(edit.status());

  const LoadedAllowlist after = ApplyAllowlistEdit(filter->allowlist, *edit);
  const Position position = entry.PositionAt(filter_id, filter->head, after);
  AllowlistWrite write = {.filter_id = filter_id,
                          .kind = kind,
                          .key_type = key_type,
                          .keys = std::move(edit->keys),
                          .metadata = after.metadata,
                          .request_id = request.request_id(),
                          .receipt = {request.digest(), filter->head},
                          .time = entry.time};
  return Transaction{.result = {.position = position},
                     .write = StoreWrite{.allowlist = std::move(write)},
                     .effects = {[metadata = filter->metadata, position, after](State& state) {
                       state.filters.Put(*metadata, position, std::nullopt, after);
                     }}};
}

}  // namespace plbf
