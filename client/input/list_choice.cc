#include "client/input/list_choice.h"

#include <algorithm>
#include <map>
#include <optional>
#include <vector>

#include <fmt/format.h>

#include "client/input/field_selector.h"
#include "client/input/fields.h"
#include "client/input/key_columns.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

bool IsDenyList(std::string_view path) {
  return HasWordOf(
      "bad ban banned black blacklist block blocked blocklist denied deny denylist "
      "malicious reject",
      path);
}

// Whether the name suggests that the list is the document's main content.
bool IsMainList(std::string_view path) {
  return IsKeyName(path) || IsDenyList(path) ||
         IsWordOf("data entries items list payload records results values",
                  Lowercase(LastPartOf(path)));
}

struct ListSummary {
  bool has_addresses() const { return 2 * rows_with_address > rows; }

  const Row* first = nullptr;
  size_t rows = 0;
  size_t rows_with_address = 0;
};

std::vector<ListSummary> SummarizeLists(std::span<const Row> rows, bool nested) {
  std::vector<ListSummary> lists;
  for (const Row& row : rows) {
    if (row.values.empty() || row.kind == Row::Kind::kOuter ||
        (row.kind == Row::Kind::kNested) != nested)
      continue;
    auto list = std::ranges::find(lists, row.list,
                                  [](const ListSummary& seen) { return seen.first->list; });
    if (list == lists.end()) list = lists.insert(list, {&row});
    ++list->rows;
    if (HasAddress(row)) ++list->rows_with_address;
  }
  return lists;
}

std::string NameOfList(const Row& row) {
  if (row.list.empty() && row.kind == Row::Kind::kEntry) return std::string(kNameColumn);
  return std::string(row.list.empty() && !row.names.empty() ? row.names.front() : row.list);
}

absl::Status EitherOr(std::string_view one, std::string_view other) {
  return InvalidArgument("the keys may be in {} or in {}; name their field with --key-column",
                         Quoted(one), Quoted(other));
}

bool IsWellNamed(const Row& row) {
  return IsMainList(row.list) || std::ranges::any_of(row.names, IsKeyName);
}

// Whether the name of `other`'s list suggests keys more than that of `first`'s does. This goes by
// names, so that another list is not chosen just because the deny list is empty today.
bool IsBetterNamed(const Row& other, const Row& first, bool keys_are_addresses) {
  if (IsAllowList(first.list)) return !IsAllowList(other.list);
  if (IsWellNamed(first)) return false;
  if (IsDenyList(other.list)) return true;
  return IsMainList(other.list) && (!keys_are_addresses || first.kind == Row::Kind::kOuter);
}

// Returns the name of a list or a field in `other` that is as likely to hold the keys as the chosen
// list is. `first` is a row of the chosen list.
std::optional<std::string> RivalIn(const Row& other, const Row& first, bool keys_are_addresses) {
  const auto rival_if = [&](bool is_rival) {
    return is_rival ? std::optional(NameOfList(other)) : std::nullopt;
  };
  if (other.values.empty() && other.kind != Row::Kind::kEmptyList) return std::nullopt;
  const bool is_better_named = IsBetterNamed(other, first, keys_are_addresses);
  const bool both_nested = other.kind == Row::Kind::kNested && first.kind == Row::Kind::kNested;
  switch (both_nested ? Row::Kind::kElement : other.kind) {
    case Row::Kind::kEmptyList:
      return rival_if(is_better_named);
    case Row::Kind::kElement:
      return rival_if(is_better_named || !keys_are_addresses || HasAddress(other));
    case Row::Kind::kEntry:
      return rival_if(is_better_named && HasAddress(other));
    case Row::Kind::kOuter:
      for (size_t i = 0; i < other.names.size(); ++i) {
        if (IsKeyName(other.names[i]) && !other.values[i].empty()) return other.names[i];
      }
      return std::nullopt;
    case Row::Kind::kNested:
      // As in {"list.txt": ["example.com"]} and [{"group": "ads", "domains": ["example.com"]}].
      for (size_t i = 0; i < other.names.size(); ++i) {
        const bool only_names = first.kind == Row::Kind::kEntry && first.names.size() == 1;
        const bool is_better =
            !keys_are_addresses && IsAddressName(other.names[i]) && !IsWellNamed(first);
        if ((only_names || is_better) && IsAddress(other.values[i])) return other.names[i];
      }
      return std::nullopt;
  }
  return std::nullopt;
}

// Such as {"type": "metadata", ...} and {"meta": {...}}.
bool IsMarkedAsMetadata(const Row& row) {
  constexpr std::string_view kWords = "eof footer header meta metadata stats summary";
  const auto in_marked_object = [&](std::string_view name) {
    return HasWordOf(kWords, TakeWord(name, "."));
  };
  for (size_t i = 0; i < row.names.size(); ++i) {
    if (HasWordOf("type kind", row.names[i]) && IsWordOf(kWords, Lowercase(row.values[i])))
      return true;
  }
  return !row.names.empty() && std::ranges::all_of(row.names, in_marked_object);
}

bool HasTotals(const Row& row) {
  return !HasAddress(row) && std::ranges::any_of(row.names, [](std::string_view name) {
    return HasWordOf("count records total", name);
  });
}

}  // namespace

bool IsMetadata(const Row& row) { return IsMarkedAsMetadata(row) || HasTotals(row); }

bool HasAddress(const Row& row) {
  return std::ranges::any_of(row.values,
                             [](std::string_view value) { return IsAddress(Trim(value)); });
}

bool IsAllowList(std::string_view path) {
  return HasWordOf(
      "allow allowed allowlist benign except exceptions exclude excluded excludes "
      "exclusions good ignore ignored permit safe safelist trusted white whitelist",
      path);
}

absl::StatusOr<const Row*> ChooseList(std::span<const Row> rows) {
  std::vector<ListSummary> lists = SummarizeLists(rows, /*nested=*/false);
  if (lists.empty()) lists = SummarizeLists(rows, /*nested=*/true);
  if (lists.empty()) {
    const auto outer = std::ranges::find(rows, Row::Kind::kOuter, &Row::kind);
    return outer == rows.end() ? nullptr : &*outer;
  }
  if (lists.size() == 1) return lists.front().first;

  size_t total = 0;
  for (const ListSummary& list : lists) total += list.rows;
  const auto stands_out = [&](const ListSummary& list) {
    return list.has_addresses() && (IsMainList(list.first->list) || 2 * list.rows > total);
  };
  // An object that is keyed by id or by address often holds only statistics about an array.
  std::vector<ListSummary> candidates = lists;
  std::erase_if(candidates, [&](const ListSummary& list) {
    return list.first->kind == Row::Kind::kEntry && !stands_out(list);
  });
  if (candidates.size() == 1) return candidates.front().first;

  std::erase_if(candidates, [](const ListSummary& list) { return !list.has_addresses(); });
  if (candidates.size() == 1 && stands_out(candidates.front())) return candidates.front().first;
  if (lists.size() == 2) return EitherOr(NameOfList(*lists[0].first), NameOfList(*lists[1].first));
  QuotedList names;
  for (const ListSummary& list : lists) names.Add(NameOfList(*list.first));
  return InvalidArgument("the keys may be in any of {}; name their field with --key-column",
                         names.Text());
}

std::string SharedKeyField(const Row& first) {
  if (first.kind != Row::Kind::kOuter) return "";
  std::vector<std::string_view> names;
  for (size_t i = 0; i < first.names.size(); ++i) {
    if (IsKeyName(first.names[i]) && !first.values[i].empty()) names.push_back(first.names[i]);
  }
  if (names.size() < 2) return "";
  const std::string field(LastPartOf(names.front()));
  // Two objects with plain names, such as "page" and "referrer", are more likely one record.
  const bool are_many =
      names.size() > 2 || names.front().find_first_of("0123456789") != std::string_view::npos;
  const auto is_in_object = [&](std::string_view name) { return name.ends_with("." + field); };
  return are_many && std::ranges::all_of(names, is_in_object) ? field : "";
}

absl::Status CheckOtherRow(const Row& first, bool keys_are_addresses, const Row& other) {
  const std::optional<std::string> rival = RivalIn(other, first, keys_are_addresses);
  return rival ? EitherOr(NameOfList(first), *rival) : absl::OkStatus();
}

std::string WithHint(const absl::Status& error, std::span<const Row> rows) {
  std::map<std::string_view, size_t> addresses;
  for (const Row& row : rows) {
    for (size_t i = 0; i < row.names.size(); ++i) {
      if (IsAddress(row.values[i]) && !IsAllowList(PathOf(row.list, row.names[i])))
        ++addresses[LastPartOf(row.names[i])];
    }
  }
  const auto most =
      std::ranges::max_element(addresses, {}, [](const auto& field) { return field.second; });
  const bool is_deep = std::ranges::count(rows, Row::Kind::kNested, &Row::kind) > 0;
  if (!is_deep || most == addresses.end()) return std::string(error.message());
  return fmt::format("{} (most addresses are in {})", std::string(error.message()),
                     Quoted(most->first));
}

}  // namespace plbf
