#include "server/store/filter_view.h"

#include <memory>
#include <set>
#include <string>
#include <vector>

#include <absl/status/status.h>
#include <absl/strings/numbers.h>
#include <fmt/format.h>
#include <rocksdb/db.h>

#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "server/store/database.h"
#include "server/store/layout.h"

namespace plbf {

absl::StatusOr<FilterView> FilterView::Open(ReadView view, std::string_view name) {
  FilterView filter(std::move(view));
  PLBF_ASSIGN_OR_RETURN(const auto metadata, filter.view_.Get(layout::FilterKey(name)));
  if (!metadata) return absl::NotFoundError(fmt::format("filter '{}' was dropped", name));
  PLBF_RETURN_IF_ERROR(Decode(*metadata, filter.metadata_));
  PLBF_ASSIGN_OR_RETURN(filter.applied_, filter.view_.ReadAppliedState());
  PLBF_ASSIGN_OR_RETURN(const auto allowlist,
                        filter.view_.Get(layout::AllowlistKey(filter.metadata_.id())));
  if (allowlist) PLBF_RETURN_IF_ERROR(Decode(*allowlist, filter.allowlist_));

  PLBF_ASSIGN_OR_RETURN(const auto head, filter.view_.Get(layout::HeadKey(filter.metadata_.id())));
  if (!head || absl::SimpleAtoi(*head, &filter.head_)) return filter;
  return absl::DataLossError("the head of its changes is damaged");
}

ChangeSource FilterView::ChangesSince(uint64_t offset, uint64_t version) const {
  return [view = view_, filter = metadata_.id(), offset, version,
          head = head_](const ChangeVisitor& visit) {
    if (offset == head) return absl::OkStatus();
    const std::unique_ptr<rocksdb::Iterator> entry = view.NewIterator();
    entry->Seek(layout::ChangeKey(filter, offset));
    Change change;
    for (uint64_t next = offset; entry->Valid() && entry->key() == layout::ChangeKey(filter, next);
         entry->Next()) {
      PLBF_RETURN_IF_ERROR(Decode(entry->value().ToStringView(), change));
      change.ResolveFor(version);
      PLBF_RETURN_IF_ERROR(visit(change));
      if ((next += change.hashes.size()) == head) return absl::OkStatus();
    }
    PLBF_RETURN_IF_ERROR(FromRocksDb(entry->status()));
    return absl::DataLossError("its stored changes have a gap");
  };
}

absl::Status FilterView::EraseChangedSince(uint64_t offset, std::vector<KeyHash>& hashes) const {
  std::set<KeyHash> changed;
  PLBF_RETURN_IF_ERROR(ChangesSince(offset)([&](const Change& change) {
    changed.insert(change.hashes.begin(), change.hashes.end());
    return absl::OkStatus();
  }));
  std::erase_if(hashes, [&](KeyHash hash) { return changed.contains(hash); });
  return absl::OkStatus();
}

ChangeSource FilterView::Pending(const VersionMetadata& version) const {
  return [imported = view_.BlobOf(version.changes()),
          later = ChangesSince(version.offset(), version.version())](const ChangeVisitor& visit) {
    PLBF_RETURN_IF_ERROR(ReadChanges(imported, visit));
    return later(visit);
  };
}

absl::Status FilterView::VisitAllowlist(KeyHash first,
                                        const std::function<bool(std::string_view)>& visit) const {
  if (allowlist_.digest() == 0) return absl::OkStatus();
  const std::string end = layout::EndOf(layout::AllowedKeysPrefix(metadata_.id()));
  const rocksdb::Slice bound(end);
  const std::unique_ptr<rocksdb::Iterator> entry = view_.NewIterator(&bound);
  entry->Seek(layout::AllowedKey(metadata_.id(), first));
  while (entry->Valid() && visit(entry->value().ToStringView())) entry->Next();
  return FromRocksDb(entry->status());
}

absl::StatusOr<Allowlist> FilterView::ReadAllowlist(std::vector<std::string>* keys) const {
  std::vector<KeyHash> hashes;
  const KeyType key_type = KeyRulesOf(metadata_).key_type;
  PLBF_RETURN_IF_ERROR(VisitAllowlist({}, [&](std::string_view key) {
    hashes.push_back(HashOfEntry(key, key_type));
    if (keys != nullptr) keys->emplace_back(key);
    return true;
  }));
  Allowlist allowlist(std::move(hashes));
  if (allowlist.digest() == allowlist_.digest()) return allowlist;
  return absl::DataLossError("its keys do not match their digest");
}

}  // namespace plbf
