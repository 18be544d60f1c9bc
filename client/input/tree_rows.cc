#include "client/input/tree_rows.h"

#include <algorithm>

#include <absl/strings/ascii.h>

#include "client/input/fields.h"
#include "client/input/line_reader.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr size_t kMaxDepth = 64;
constexpr size_t kMaxMembers = 10'000;

// Such as "17", a UUID, or "CVE-2021-44228". False for "sha256" and "ipv4".
bool IsId(std::string_view name) {
  const size_t digits = std::ranges::count_if(name, absl::ascii_isdigit);
  const size_t separator = name.find_last_of("-_:");
  const std::string_view number = name.substr(separator + 1);
  return digits > 0 && (digits == name.size() || digits > 4 ||
                        (number.size() > 2 && std::ranges::all_of(number, absl::ascii_isdigit) &&
                         !Lowercase(name).starts_with("sha")));
}

}  // namespace

absl::Status TreeRows::Scalar(std::string_view value, uint64_t line) {
  static const Level top = {.role = Role::kList};
  const Level& level = levels_.empty() ? top : levels_.back();
  if (!levels_.empty()) levels_.back().is_empty = false;
  if (level.role == Role::kList) {
    // Arrays of plain values stay apart, since their numbers may be labels, as in {"0": [...]}.
    const std::string& list = level.id.empty() ? level.list : level.path;
    OpenNewRow(line, "");
    PLBF_RETURN_IF_ERROR(Append(list.empty() ? "1" : list, value, line));
    return CloseRow(level.id.empty() ? level.kind : Row::Kind::kElement, list);
  }
  if (TypeOfName() == NameType::kField) return Append(NextPath(), value, line);
  OpenNewRow(line, name_);
  PLBF_RETURN_IF_ERROR(Append(level.path.empty() ? "value" : level.path, value, line));
  return CloseRow(Row::Kind::kEntry, level.path);
}

absl::Status TreeRows::Null(uint64_t line) {
  if (levels_.empty() || levels_.back().role == Role::kList) {
    file_.notes().Count("skipped", "null", {line});
    return absl::OkStatus();
  }
  if (levels_.back().role == Role::kOuter && TypeOfName() == NameType::kField)
    PLBF_RETURN_IF_ERROR(NoteEmptyList(NextPath(), line));
  return Scalar("", line);
}

absl::Status TreeRows::Enter(bool is_array, uint64_t line) {
  if (levels_.size() == kMaxDepth) return file_.ErrorAt(line, "the data is nested too deeply");
  const NameType name = TypeOfName();
  Level level = NextLevel(is_array, name);
  if (level.path.size() + level.list.size() > kMaxValueBytes / kMaxMembers)
    return file_.ErrorAt(line, "the names of nested fields are too long");
  if (name != NameType::kField && level.role != Role::kList) {
    OpenNewRow(line, name_);
  } else if (level.role == Role::kRow || (level.role == Role::kOuter && levels_.empty())) {
    OpenNewRow(line, levels_.empty() ? "" : levels_.back().id);
  } else if (name == NameType::kAddress) {
    // The name is the row, and the array only describes it.
    OpenNewRow(line, name_);
    PLBF_RETURN_IF_ERROR(CloseRow(Row::Kind::kEntry, levels_.back().path));
  }
  if (!levels_.empty()) levels_.back().is_empty = false;
  line_ = line;
  levels_.push_back(std::move(level));
  return absl::OkStatus();
}

absl::Status TreeRows::Leave() {
  const Level level = std::move(levels_.back());
  levels_.pop_back();
  if (level.role == Role::kRow) return CloseRow(level.kind, level.list);
  if (level.role == Role::kOuter && levels_.empty()) return CloseRow(Row::Kind::kOuter, "");
  const bool is_named = !levels_.empty() && levels_.back().role == Role::kOuter;
  return level.is_empty && is_named && level.kind == Row::Kind::kElement
             ? NoteEmptyList(level.path, line_)
             : absl::OkStatus();
}

std::string TreeRows::NextPath() const {
  const Level& level = levels_.back();
  if (level.is_array) return std::to_string(rows_[open_rows_ - 1].values.size() + 1);
  return JoinPath(level.path, name_);
}

TreeRows::NameType TreeRows::TypeOfName() const {
  if (levels_.empty() || levels_.back().role != Role::kOuter) return NameType::kField;
  const NameType type = IsAddress(name_) ? NameType::kAddress
                        : IsId(name_)    ? NameType::kId
                                         : NameType::kField;
  const bool is_selected = type != NameType::kField && !options_.field.empty() &&
                           (options_.field + ".").starts_with(NextPath() + ".");
  return is_selected ? NameType::kField : type;
}

TreeRows::Level TreeRows::NextLevel(bool is_array, NameType name) const {
  if (levels_.empty()) {
    return {is_array                    ? Role::kList
            : options_.objects_are_rows ? Role::kRow
                                        : Role::kOuter,
            is_array};
  }
  const Level& parent = levels_.back();
  if (parent.role == Role::kList)
    return {.role = Role::kRow, .is_array = is_array, .kind = parent.kind, .list = parent.list};

  Level level = {is_array ? Role::kList : parent.role, is_array, /*is_empty=*/true, NextPath()};
  if (parent.role != Role::kOuter) {
    if (!is_array) level.role = Role::kMember;
    level.kind = Row::Kind::kNested;
    level.list = is_array ? JoinPath(parent.list, level.path) : parent.list;
    return level;
  }
  if (name == NameType::kField) {
    level.list = level.path;
  } else if (!is_array) {
    level = {.role = Role::kRow, .kind = Row::Kind::kEntry, .list = parent.path};
  } else if (name == NameType::kId) {
    level.kind = Row::Kind::kEntry;
    level.list = parent.path;
    level.id = name_;
  } else {
    level = {.role = Role::kList,
             .is_array = true,
             .kind = Row::Kind::kNested,
             .list = JoinPath(parent.path, "value")};
  }
  return level;
}

void TreeRows::OpenNewRow(uint64_t line, std::string_view entry_name) {
  if (++open_rows_ > rows_.size()) rows_.emplace_back();
  OpenRow& row = rows_[open_rows_ - 1];
  row.names.clear();
  row.values.clear();
  row.line = line;
  row.bytes = 0;
  if (entry_name.empty()) return;
  row.names.emplace_back(kNameColumn);
  row.values.emplace_back(entry_name);
}

absl::Status TreeRows::Append(std::string name, std::string_view value, uint64_t line) {
  OpenRow& row = rows_[open_rows_ - 1];
  row.bytes += name.size() + value.size();
  if (row.values.size() == kMaxMembers || row.bytes > kMaxValueBytes)
    return file_.ErrorAt(line, "an object has too many members; list the keys in an array");
  row.names.push_back(std::move(name));
  row.values.emplace_back(value);
  return absl::OkStatus();
}

absl::Status TreeRows::CloseRow(Row::Kind kind, std::string_view list) {
  const OpenRow& row = rows_[--open_rows_];
  if (kind == Row::Kind::kOuter && row.values.empty()) return absl::OkStatus();
  return visit_(
      {.names = row.names, .values = row.values, .line = row.line, .kind = kind, .list = list});
}

absl::Status TreeRows::NoteEmptyList(std::string_view path, uint64_t line) const {
  return visit_({.line = line, .kind = Row::Kind::kEmptyList, .list = path});
}

}  // namespace plbf
