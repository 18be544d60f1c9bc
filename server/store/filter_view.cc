#include "server/store/filter_view.h"

#include <utility>

#include <absl/status/status.h>
#include <absl/strings/numbers.h>
#include <fmt/format.h>
#include <rocksdb/db.h>

#include "core/status/status.h"
#include "server/store/layout.h"

namespace plbf {

absl::StatusOr<FilterView> FilterView::Open(Moment moment, std::string_view name) {
  FilterView view(std::move(moment));
  PLBF_ASSIGN_OR_RETURN(const auto record, view.moment_.Get(layout::FilterKey(name)));
  if (!record) return absl::NotFoundError(fmt::format("filter '{}' was dropped", name));
  PLBF_RETURN_IF_ERROR(Decode(*record, view.record_));
  PLBF_ASSIGN_OR_RETURN(const Mark mark, view.moment_.ReadMark());
  view.sequence_ = mark.sequence;

  PLBF_ASSIGN_OR_RETURN(const auto head, view.moment_.Get(layout::HeadKey(view.record_.id)));
  if (!head || absl::SimpleAtoi(*head, &view.head_)) return view;
  return absl::DataLossError("a log's head is damaged");
}

ChangeSource FilterView::Log(uint64_t offset) const {
  return [moment = moment_, filter = record_.id, offset, head = head_](const ChangeVisitor& visit) {
    if (offset == head) return absl::OkStatus();
    const std::unique_ptr<rocksdb::Iterator> entry = moment.NewIterator();
    entry->Seek(layout::LogKey(filter, offset));
    Change change;
    for (uint64_t next = offset; entry->Valid() && entry->key() == layout::LogKey(filter, next);
         entry->Next()) {
      PLBF_RETURN_IF_ERROR(Decode(entry->value().ToStringView(), change));
      PLBF_RETURN_IF_ERROR(visit(change));
      if ((next += change.hashes.size()) == head) return absl::OkStatus();
    }
    PLBF_RETURN_IF_ERROR(layout::FromRocksDb(entry->status()));
    return absl::DataLossError("its log of changes has a gap");
  };
}

ChangeSource FilterView::Pending(const StoredVersion& version) const {
  return [own = moment_.BlobOf(version.changes),
          log = Log(version.offset)](const ChangeVisitor& visit) {
    PLBF_RETURN_IF_ERROR(ReadChanges(own, visit));
    return log(visit);
  };
}

}  // namespace plbf
