// The handlers of the events that carry keys. Several ChangeKeys events may share a commit, so
// their handler reads a filter's head and receipts from the uncommitted transactions too.

#include <cassert>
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

// Returns the answer to a request whose id already has a receipt. `Request` is either event.
template <typename Request>
absl::StatusOr<std::optional<Transaction>> AnswerIfRetry(const EventContext& context,
                                                         const FilterState& filter,
                                                         const Request& request) {
  const LogEntry& entry = context.entry;
  PLBF_ASSIGN_OR_RETURN(
      std::optional<Receipt> receipt,
      context.store.FindReceipt(request.filter_id(), request.request_id(), entry.time));
  for (const Transaction& earlier : context.uncommitted) {
    if (!earlier.write) continue;
    const ReceiptWrite& other = *earlier.write->receipt;
    if (other.filter_id == request.filter_id() && other.request_id == request.request_id())
      receipt = other.receipt;
  }
  if (!receipt) return std::nullopt;
  if (receipt->digest() != request.digest())
    return Transaction::Refuse(
        InvalidArgument("request_id was used for another write; make a new one"));
  return Transaction{
      {.position = entry.PositionAt(request.filter_id(), receipt->offset(), filter.allowlist)}};
}

template <typename Request>
ReceiptWrite ReceiptFor(const LogEntry& entry, const Request& request, uint64_t head) {
  assert(!request.request_id().empty());
  ReceiptWrite write = {request.filter_id(), request.request_id(), entry.time};
  write.receipt.set_digest(request.digest());
  write.receipt.set_offset(head);
  return write;
}

absl::Status CheckPendingLimit(const VersionMetadata& version, uint64_t head, uint64_t keys,
                               PendingLimits limits) {
  const uint64_t pending = PendingAt(version, head);
  const uint64_t limit = limits.Of(version);
  if (pending + keys <= limit) return absl::OkStatus();
  if (HasRecords(version) && keys > limit) {
    return InvalidArgument(
        "the batch has {} keys, and --max-pending-changes is {}; send fewer at once", keys, limit);
  }
  return absl::ResourceExhaustedError(fmt::format(
      "{} changes are pending, and {} more would pass the limit of {}; {}", pending, keys, limit,
      HasRecords(version)
          ? "try again after a compaction, or raise --max-pending-changes"
          : "this version has no records to compact, so build it again or import it with records"));
}

Transaction AllowlistTransaction(const LogEntry& entry, const FilterState& filter,
                                 const LoadedAllowlist& after, AllowlistWrite write) {
  const Position position = entry.PositionAt(write.filter_id, filter.head, after);
  write.metadata = after.metadata;
  return {.result = {.position = position},
          .write =
              StoreWrite{.allowlist = std::move(write),
                         .receipt = ReceiptFor(entry, entry.event.change_allowlist(), filter.head)},
          .effects = {[metadata = filter.metadata, position, after](State& state) {
            state.filters.Put(*metadata, position, std::nullopt, after);
          }}};
}

// This replica cannot tell what the event does, but must go on for its other filters. The stored
// list now lacks a change. So it gets a digest that no keys match, in case it becomes readable.
Transaction PassOverDamagedAllowlist(const LogEntry& entry, const FilterState& filter) {
  LoadedAllowlist after = filter.allowlist;
  after.metadata.set_revision(after.metadata.revision() + 1);
  after.metadata.set_digest(entry.event.id());
  return AllowlistTransaction(entry, filter, after, {.filter_id = filter.metadata->id()});
}

}  // namespace

absl::StatusOr<Transaction> PrepareChangeKeys(const EventContext& context) {
  const LogEntry& entry = context.entry;
  const event::ChangeKeys& request = entry.event.change_keys();
  const uint64_t filter_id = request.filter_id();
  const absl::StatusOr<FilterState> filter = FindEventFilter(context, filter_id);
  if (!filter.ok()) return Transaction::Refuse(filter.status());
  PLBF_ASSIGN_OR_RETURN(const auto retry, AnswerIfRetry(context, *filter, request));
  if (retry) return *retry;

  Change change;
  PLBF_RETURN_IF_ERROR(Decode(request.change(), change));
  std::string encoded = request.change();
  if (const std::optional<Lease> lease = context.state.leases.Find(entry.event.lease())) {
    PLBF_ASSIGN_OR_RETURN(const FilterView view, context.store.View(entry.event.filter()));
    PLBF_RETURN_IF_ERROR(view.EraseChangedSince(lease->position().offset(), change.hashes));
    if (change.hashes.empty())
      return Transaction::Refuse(absl::AbortedError("the keys have changed meanwhile"));
    encoded = Encode(change);
  }

  uint64_t head = filter->head;
  for (const Transaction& earlier : context.uncommitted) {
    if (earlier.write && earlier.result.position.filter_id == filter_id)
      head = earlier.result.position.offset;
  }
  AppendedChange append = {{filter_id, head}, change.hashes.size(), std::move(encoded)};
  const absl::Status within_limit = CheckPendingLimit(
      ServingVersion(*filter->metadata), head, append.keys,
      {request.max_pending_with_records(), request.max_pending_without_records()});
  if (!within_limit.ok()) return Transaction::Refuse(within_limit);

  const Position position = entry.PositionAt(filter_id, head + append.keys, filter->allowlist);
  Transaction transaction = {
      .result = {.position = position},
      .write = StoreWrite{.append = std::move(append),
                          .receipt = ReceiptFor(entry, request, position.offset)}};
  transaction.effects.emplace_back(
      [&entry, position, change = std::move(change)](State& state) mutable {
        state.filters.Find(entry.event.filter())->Apply(std::move(change), position);
      });
  return transaction;
}

absl::StatusOr<Transaction> PrepareChangeAllowlist(const EventContext& context) {
  const LogEntry& entry = context.entry;
  const event::ChangeAllowlist& request = entry.event.change_allowlist();
  const uint64_t filter_id = request.filter_id();
  const absl::StatusOr<FilterState> filter = FindEventFilter(context, filter_id);
  if (!filter.ok()) return Transaction::Refuse(filter.status());
  PLBF_ASSIGN_OR_RETURN(const auto retry, AnswerIfRetry(context, *filter, request));
  if (retry) return *retry;

  if (!filter->allowlist.damage.ok()) return PassOverDamagedAllowlist(entry, *filter);
  const ChangeKind kind = request.removes() ? ChangeKind::kRemove : ChangeKind::kAdd;
  const std::vector<std::string_view> keys(request.keys().begin(), request.keys().end());
  const KeyType key_type = KeyRulesOf(*filter->metadata).key_type;
  absl::StatusOr<AllowlistEdit> edit = PrepareAllowlistEdit(
      filter->allowlist, kind, key_type, keys, {request.max_keys(), request.max_key_bytes()});
  if (!edit.ok()) return Transaction::Refuse(edit.status());

  return AllowlistTransaction(entry, *filter, ApplyAllowlistEdit(filter->allowlist, *edit),
                              {filter_id, kind, key_type, std::move(edit->keys)});
}

}  // namespace plbf
