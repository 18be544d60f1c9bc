#include "client/input/record_lists.h"

#include <algorithm>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/list_choice.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr size_t kSampledRecords = 1000;
constexpr size_t kMaxSources = 100;

std::string QuoteAll(const std::set<std::string>& paths) {
  QuotedList list;
  for (const std::string& path : paths) list.Add(path);
  return list.Text();
}

bool InSameList(const Row& one, const Row& other) {
  const auto level = [](const Row& row) {
    return row.kind == Row::Kind::kEntry ? Row::Kind::kElement : row.kind;
  };
  return one.list == other.list && level(one) == level(other);
}

}  // namespace

absl::Status RecordLists::Add(const Row& row) {
  if (rows_) return Route(row);
  first_rows_.Add(row);
  return first_rows_.is_full(kSampledRecords) ? Decide() : absl::OkStatus();
}

absl::Status RecordLists::Finish() {
  if (!rows_) PLBF_RETURN_IF_ERROR(Decide());
  if (!rows_) {
    if (seen_fields_.empty() || selected_list_is_empty_) return absl::OkStatus();
    return keys_.file().Error(fmt::format("no row has the field {}; the fields are {}",
                                          Quoted(keys_.options().columns.key),
                                          QuoteAll(seen_fields_)));
  }
  // The column's name says where the keys were, unless they were deeper or in several places.
  const bool name_sources = sources_.size() > 1 || (!sources_.empty() && !first_->list.empty() &&
                                                    *sources_.begin() != first_->list);
  keys_.Describe(keys_.description() + rows_->DescribeColumns() +
                 (name_sources ? ", at " + QuoteAll(sources_) : ""));
  return absl::OkStatus();
}

absl::Status RecordLists::Decide() {
  const ColumnSelection& selection = keys_.options().columns;
  if (!field_.path().empty()) PLBF_RETURN_IF_ERROR(UseSelectedField(selection));
  if (!rows_ && !field_.path().empty() && !ParseCount(field_.path()) && !selection.of_non_keys) {
    SkipFirstRows();  // The field may come later.
    return absl::OkStatus();
  }
  if (!rows_) {
    const absl::StatusOr<const Row*> first = ChooseList(first_rows_.rows());
    if (!first.ok()) return keys_.file().Error(WithHint(first.status(), first_rows_.rows()));
    if (*first == nullptr) {
      first_rows_ = {};
      return absl::OkStatus();
    }
    if (const std::string shared = SharedKeyField(**first);
        !shared.empty() && selection.key.empty()) {
      field_ = {shared, Depths::kAll};
      PLBF_RETURN_IF_ERROR(UseSelectedField({shared, selection.score, selection.of_non_keys}));
    } else {
      PLBF_RETURN_IF_ERROR(UseList(**first, selection));
    }
  }
  for (const Row& row : first_rows_.rows()) PLBF_RETURN_IF_ERROR(Route(row));
  return absl::OkStatus();
}

absl::Status RecordLists::UseSelectedField(ColumnSelection selection) {
  std::vector<std::pair<const Row*, size_t>> matches;
  for (const Row& row : first_rows_.rows()) {
    for (size_t place = 0; place < row.names.size(); ++place) {
      if (field_.Matches(row, place)) matches.emplace_back(&row, place);
    }
  }
  if (matches.empty()) {
    // The selector may name a list of records.
    const auto first = std::ranges::find_if(first_rows_.rows(), [&](const Row& row) {
      return !row.values.empty() && !row.list.empty() && field_.MatchesPath(row.list);
    });
    if (first == first_rows_.rows().end()) return absl::OkStatus();
    selection.key.clear();
    selected_ = true;
    return UseList(*first, selection);
  }

  const auto is_deep = [&](const auto& match) {
    return match.first->kind == Row::Kind::kNested || !IsOwnField(*match.first, match.second);
  };
  if (!std::ranges::all_of(matches, is_deep)) {
    std::erase_if(matches, is_deep);
  } else if (field_.depths() == Depths::kAlike) {
    field_ = {field_.path(), Depths::kAll};
  }
  selection.key.erase(0, selection.key.size() - field_.path().size());
  ColumnSample sample;
  matches.resize(std::min(matches.size(), kSampledRows));
  for (const auto& [row, place] : matches) {
    const std::string_view prefix = field_.PrefixOf(*row, place);
    std::vector<std::string> names;
    std::vector<std::string> values;
    for (size_t i = 0; i < row->names.size(); ++i) {
      if (!row->names[i].starts_with(prefix)) continue;
      names.push_back(i == place ? selection.key : row->names[i].substr(prefix.size()));
      values.push_back(row->values[i]);
    }
    sample.Add({names, values});
  }
  first_ = matches.front().first;
  selected_ = true;
  return UseColumns(sample, selection);
}

absl::Status RecordLists::UseList(const Row& first, const ColumnSelection& selection) {
  std::vector<const Row*> rows;
  for (const Row& row : first_rows_.rows()) {
    if (InSameList(row, first) && rows.size() < kSampledRows) rows.push_back(&row);
  }
  // The fields of a record about the file must not be taken for columns.
  const auto ordinary =
      std::ranges::find_if(rows, [](const Row* row) { return !IsMetadata(*row); });
  const Row& typical = ordinary != rows.end() ? **ordinary : *rows[(rows.size() - 1) / 2];
  ColumnSample sample;
  for (const Row* row : rows) {
    if (std::ranges::equal(row->names, typical.names) || !IsMetadata(*row)) sample.Add(*row);
  }
  first_ = &typical;
  PLBF_RETURN_IF_ERROR(UseColumns(sample, selection));

  const std::optional<Column>& key = rows_->columns().key;
  if (!key) return absl::OkStatus();
  // A number or "*" does not identify the field in other lists, and a selected list excludes them.
  const bool only_here = selected_ || ParseCount(key->name) || key->name == kNameColumn;
  field_ = only_here ? FieldSelector(PathOf(first.list, key->name), Depths::kOnlyThisPath)
                     : FieldSelector(key->name, Depths::kAlike);
  return absl::OkStatus();
}

absl::Status RecordLists::UseColumns(const ColumnSample& sample, const ColumnSelection& selection) {
  absl::StatusOr<KeyColumns> columns = sample.Choose(selection);
  if (!columns.ok())
    return keys_.file().ErrorAt(first_->line, WithHint(columns.status(), first_rows_.rows()));
  names_ = {columns->key.value_or(Column()).name, columns->score.value_or(Column()).name};
  rows_.emplace(*std::move(columns), keys_);
  return absl::OkStatus();
}

void RecordLists::SkipFirstRows() {
  for (const Row& row : first_rows_.rows()) {
    selected_list_is_empty_ |= row.kind == Row::Kind::kEmptyList && field_.MatchesPath(row.list);
    for (size_t place = 0; place < row.names.size() && seen_fields_.size() < kMaxSources; ++place)
      seen_fields_.insert(PathOf(row.list, row.names[place]));
    CountOtherRow(row);
  }
  first_rows_ = {};
}

absl::Status RecordLists::Route(const Row& row) {
  const bool in_list = InSameList(row, *first_);
  const std::optional<Column>& key = rows_->columns().key;
  if (in_list && !key) return rows_->Take(row);
  if (!in_list && !selected_) {
    const absl::Status checked = CheckOtherRow(*first_, key && key->has_addresses, row);
    if (!checked.ok()) return keys_.file().ErrorAt(row.line, std::string(checked.message()));
  }

  places_.clear();
  for (size_t place = 0; key && place < row.names.size(); ++place) {
    if (field_.Matches(row, place)) places_.push_back(place);
  }
  const auto is_own = [&](size_t place) { return IsOwnField(row, place); };
  const bool has_own = std::ranges::any_of(places_, is_own);
  const bool is_main = in_list || (selected_ && row.kind != Row::Kind::kNested);
  const auto is_key = [&](size_t place) {
    if (field_.depths() != Depths::kAlike) return true;
    if (is_own(place)) return is_main || IsLikeKey(row, place);
    // If the row has its own "url", then "reporter.url" only describes it.
    return !has_own && IsLikeKey(row, place);
  };
  bool taken = false;
  for (const size_t place : places_) {
    if (is_key(place)) {
      PLBF_RETURN_IF_ERROR(TakeField(row, place));
      taken = true;
    } else {
      SkipField(row, place);
    }
  }
  if (!taken && in_list) return SkipOrRefuse(row);
  if (places_.empty()) CountOtherRow(row);
  if (row.kind == Row::Kind::kOuter && first_->kind == Row::Kind::kEntry) SkipOtherMembers(row);
  return absl::OkStatus();
}

bool RecordLists::IsLikeKey(const Row& row, size_t place) const {
  const KeyColumns& columns = rows_->columns();
  if (row.kind == Row::Kind::kOuter || (columns.score && ScoreOf(row, place) == nullptr))
    return false;
  if (!row.list.empty() && LastPartOf(row.list) == LastPartOf(first_->list) &&
      IsOwnField(row, place))
    return true;
  return columns.key->has_addresses && IsAddress(Trim(row.values[place]));
}

const std::string* RecordLists::ScoreOf(const Row& row, size_t place) const {
  const std::optional<Column>& column = rows_->columns().score;
  if (!column) return nullptr;
  const size_t score =
      row.Find(std::string(field_.PrefixOf(row, place)) + column->name, column->place);
  return score < row.values.size() ? &row.values[score] : nullptr;
}

absl::Status RecordLists::TakeField(const Row& row, size_t place) {
  if (std::string path = PathOf(row.list, row.names[place]); !sources_.contains(path))
    PLBF_RETURN_IF_ERROR(AddSource(std::move(path), row.line));
  const std::string* score = ScoreOf(row, place);
  values_[0] = row.values[place];
  if (score != nullptr) values_[1] = *score;
  return rows_->Take({names_, std::span(values_).first(score != nullptr ? 2 : 1), row.line});
}

absl::Status RecordLists::AddSource(std::string path, uint64_t line) {
  // A field that the user has named may have any name, as "allowed_domain" has.
  const auto is_in_allow_list = [&](std::string_view source) {
    return IsAllowList(source.substr(
        0, source.size() - (selected_ ? std::min(source.size(), field_.path().size()) : 0)));
  };
  const bool allows = is_in_allow_list(path);
  if (!sources_.empty() && allows != is_in_allow_list(*sources_.begin())) {
    return keys_.file().ErrorAt(
        line,
        fmt::format("the keys would come from both {} and {}; name one of these with --key-column",
                    Quoted("." + *sources_.begin()), Quoted("." + path)));
  }
  if (allows && !keys_.options().columns.of_non_keys) {
    keys_.file().notes().Warn(
        "allow list", line,
        fmt::format("the keys come from {}, which may be a list of exceptions; if it is "
                    "the right list, name it with --key-column",
                    Quoted(path)));
  }
  if (sources_.size() < kMaxSources) sources_.insert(std::move(path));
  return absl::OkStatus();
}

void RecordLists::SkipField(const Row& row, size_t place) const {
  const std::string path = PathOf(row.list, row.names[place]);
  ReadingNotes& notes = keys_.file().notes();
  notes.Count("skipped", "nested value", {row.line, row.values[place]});
  notes.Warn("depths", row.line,
             fmt::format("{} was skipped; if it holds keys too, pass --key-column {}", Quoted(path),
                         Quoted(".." + field_.path())));
}

// A record without the key's field is an error, unless nothing in it could be a key.
absl::Status RecordLists::SkipOrRefuse(const Row& row) {
  // YAML takes an IPv6 address that ends in a colon for the name of a field.
  const auto is_address = [](const std::string& name) { return IsAddress(name + ":"); };
  const bool lacks_address = rows_->columns().key->has_addresses && !HasAddress(row) &&
                             std::ranges::none_of(row.names, is_address);
  const bool is_harmless = row.values.empty() || lacks_address || IsMetadata(row);
  // The selector "..FIELD" asks for the field wherever it is.
  if (is_harmless || keys_.options().columns.key.starts_with("..")) {
    keys_.file().notes().SkipEntry(
        "keyless record", {row.line, row.values.empty() ? std::string_view() : row.values.front()});
    return absl::OkStatus();
  }
  return keys_.file().ErrorAt(
      row.line,
      fmt::format("the row has no {}; fix the row, or skip all such rows with --key-column {}",
                  Quoted(names_[0]), Quoted(".." + names_[0])));
}

// In an object that is keyed by address or by id, a member such as "localhost" is neither.
void RecordLists::SkipOtherMembers(const Row& outer) const {
  const std::string prefix = first_->list.empty() ? "" : std::string(first_->list) + ".";
  for (std::string_view name : outer.names) {
    if (!name.starts_with(prefix)) continue;
    name.remove_prefix(prefix.size());
    name = name.substr(0, name.find('.'));
    keys_.file().notes().Count("skipped", "other value", {outer.line, name});
    if (IsColumnName(name) ||
        HasWordOf("generated meta metadata title total updated version", name))
      continue;
    keys_.file().notes().Warn(
        "other member", outer.line,
        fmt::format(
            "{} was skipped, because it is not an address or an id like the names beside it",
            Quoted(name)));
  }
}

void RecordLists::CountOtherRow(const Row& row) const {
  if (row.values.empty() || row.kind == Row::Kind::kOuter) return;
  ReadingNotes& notes = keys_.file().notes();
  notes.Count("skipped", row.kind == Row::Kind::kNested ? "nested row" : "other row",
              {row.line, row.values.front()});
  if (rows_ && !selected_ && row.kind == Row::Kind::kEntry && HasAddress(row)) {
    notes.Warn("other list", row.line,
               fmt::format("{} was skipped; if such addresses are the keys, pass --key-column {}",
                           Quoted(row.values.front()),
                           Quoted(PathOf(row.list, std::string(kNameColumn)))));
  }
}

}  // namespace plbf
