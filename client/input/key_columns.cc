#include "client/input/key_columns.h"

#include <algorithm>
#include <array>
#include <functional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "client/input/fields.h"
#include "client/input/row.h"
#include "client/input/text_patterns.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr auto kKeyNames =
    std::to_array<std::string_view>({"key", "url", "domain", "host", "hash", "hostname", "keys",
                                     "urls", "domains", "hosts", "hashes"});
constexpr auto kScoreNames =
    std::to_array<std::string_view>({"score", "probability", "scores", "prob"});

// Words in the names of columns, for when no column has a name from above.
constexpr std::string_view kAddressWords =
    "cidr cidrs fqdn indicator ioc ip ips network prefix prefixes value";
constexpr std::string_view kLabelWords =
    "brand category class comment country description family kind label list note notes reason "
    "source status tag tags threat type";
constexpr std::string_view kOtherColumnWords =
    "added addr address count created date digest email entry file frequency id index item login "
    "mail md5 name no number pass password pw rank seen sha1 sha256 site term time timestamp token "
    "uri user username website word";

std::string LeafOf(std::string_view name) { return NormalizedName(LastPartOf(name)); }

bool IsScoreName(std::string_view name) { return IsOneOf(kScoreNames, LeafOf(name)); }

bool HasKeyWord(std::string_view name) {
  return std::any_of(kKeyNames.begin(), kKeyNames.end(),
                     [plain = NormalizedName(name)](std::string_view word) {
                       return plain.find(word) != std::string::npos;
                     });
}

bool IsFraction(std::string_view text) { return IsScore(ParseScore(text).value_or(-1)); }

bool AreScores(const std::vector<std::string>& values) {
  return Mostly(values, IsFraction) &&
         !std::all_of(values.begin(), values.end(),
                      [](const std::string& value) { return value == "0" || value == "1"; });
}

// False for columns of ranks, dates, or a few repeated labels.
bool CouldBeKeys(const std::vector<std::string>& values) {
  const auto is_numeric = [](std::string_view text) {
    return text.find_first_not_of("0123456789 +-.,:/%eETZ") == std::string_view::npos &&
           !IsAddress(text);
  };
  return 2 * std::set(values.begin(), values.end()).size() > values.size() &&
         !Mostly(values, is_numeric);
}

// False for a column that repeats one address, such as the source of a list or "0.0.0.0".
bool AreVariedAddresses(const std::vector<std::string>& values) {
  return Mostly(values, IsAddress) &&
         (values.size() == 1 || std::ranges::count(values, values.front()) < std::ssize(values));
}

}  // namespace

std::vector<std::string> KnownColumnNames(const ColumnSelection& selection) {
  std::vector<std::string> names(kKeyNames.begin(), kKeyNames.end());
  names.insert(names.end(), kScoreNames.begin(), kScoreNames.end());
  for (const std::string& selector : {selection.key, selection.score}) {
    if (!selector.empty() && selector != kNoColumn && !ParseCount(selector))
      names.push_back(NormalizedName(selector));
  }
  return names;
}

bool IsKeyName(std::string_view name) { return IsOneOf(kKeyNames, LeafOf(name)); }

bool IsAddressName(std::string_view name) {
  return IsKeyName(name) || HasWordOf(kAddressWords, LastPartOf(name));
}

bool IsColumnName(std::string_view name) {
  return IsKeyName(name) || IsScoreName(name) || HasWordOf("domain hash host key url", name) ||
         HasWordOf(kAddressWords, name) || HasWordOf(kLabelWords, name) ||
         HasWordOf(kOtherColumnWords, name);
}

bool MatchesSelector(std::string_view selector, std::string_view name, size_t place) {
  return NormalizedName(selector) == NormalizedName(name) || ParseCount(selector) == place + 1;
}

void ColumnSample::Add(const Row& row) {
  for (size_t place = 0; place < row.names.size(); ++place) {
    // A name that appears twice in a header denotes two columns.
    const bool repeated = std::count(row.names.begin(), row.names.end(), row.names[place]) > 1;
    auto known = std::find_if(columns_.begin(), columns_.end(), [&](const Values& other) {
      return other.column.name == row.names[place] && (!repeated || other.column.place == place);
    });
    if (known == columns_.end())
      known = columns_.insert(known, {.column = {row.names[place], place}});
    if (place < row.values.size() && !row.values[place].empty())
      known->values.emplace_back(Trim(row.values[place]));
  }
}

absl::StatusOr<KeyColumns> ColumnSample::Choose(const ColumnSelection& selection) const {
  PLBF_ASSIGN_OR_RETURN(const Values* key,
                        FindSelected(selection.key, selection.of_non_keys, "--key-column"));
  const Values* score = nullptr;
  if (selection.score != kNoColumn) {
    PLBF_ASSIGN_OR_RETURN(score,
                          FindSelected(selection.score, selection.of_non_keys, "--score-column"));
    if (score == nullptr) {
      PLBF_ASSIGN_OR_RETURN(score, FindScore(key));
    }
  }
  const Candidates others =
      Where([&](const Values& other) { return &other != score && !other.values.empty(); });
  if (selection.of_non_keys && score == nullptr && others.size() == 1 &&
      AreScores(others[0]->values)) {
    return KeyColumns{.score = others[0]->column};
  }
  if (key == nullptr) {
    const absl::StatusOr<const Values*> found = FindKey(score);
    const bool scores_suffice = selection.of_non_keys && score != nullptr;
    if (!found.ok() && !scores_suffice) return found.status();
    key = found.value_or(nullptr);
  }

  KeyColumns chosen = {.count = columns_.size()};
  if (score != nullptr) chosen.score = score->column;
  if (key == nullptr) return chosen;
  chosen.key = key->column;
  chosen.key->has_addresses = Mostly(key->values, IsAddress);
  for (const Values* other : others) {
    if (selection.key.empty() && other->values.size() > key->values.size() &&
        AreVariedAddresses(other->values))
      chosen.fuller_column = other->column.name;
  }
  return chosen;
}

ColumnSample::Candidates ColumnSample::Where(const std::function<bool(const Values&)>& test) const {
  Candidates found;
  for (const Values& column : columns_) {
    if (test(column)) found.push_back(&column);
  }
  return found;
}

absl::StatusOr<const ColumnSample::Values*> ColumnSample::FindSelected(
    const std::string& selector, bool optional, std::string_view flag) const {
  if (selector.empty()) return nullptr;
  const Candidates found = Where([&](const Values& other) {
    return MatchesSelector(selector, other.column.name, other.column.place);
  });
  if (found.size() == 1) return found.front();
  if (optional) return nullptr;
  return InvalidArgument("{} {} matches {} of the columns {}", flag, Quoted(selector),
                         found.empty() ? "none" : "several",
                         NamesOf(Where([](const Values& /*any*/) { return true; })));
}

absl::StatusOr<const ColumnSample::Values*> ColumnSample::FindScore(const Values* key) const {
  Candidates found =
      Where([&](const Values& other) { return &other != key && IsScoreName(other.column.name); });
  if (found.size() == 1) return found.front();
  if (found.empty() && columns_.size() > 1) {
    found = Where([&](const Values& other) {
      return &other != key && ParseCount(other.column.name) && AreScores(other.values);
    });
  }
  if (found.empty()) return nullptr;
  return InvalidArgument(
      "the scores may be in column {}; say so with --score-column, or pass --score-column none",
      NamesOf(found));
}

absl::StatusOr<const ColumnSample::Values*> ColumnSample::FindKey(const Values* score) const {
  const auto where = [&](const auto& test) {
    return Where([&](const Values& other) {
      return &other != score && test(other.column.name, other.values);
    });
  };
  const size_t possible =
      where([](auto& /*name*/, auto& values) { return CouldBeKeys(values); }).size();
  const Candidates filled = where([](auto& /*name*/, auto& values) { return !values.empty(); });

  // Tries the evidence from the strongest to the weakest.
  Candidates found =
      where([](auto& name, auto& /*values*/) { return NormalizedName(name) == "key"; });
  if (found.empty()) {
    found = where([](auto& name, auto& values) {
      return IsKeyName(name) || (name == kNameColumn && Mostly(values, IsAddress));
    });
    // As in {"example.com": {"domain": "example.com"}}.
    if (found.size() == 2 && found[0]->values == found[1]->values) found.pop_back();
  }
  if (found.empty()) {
    found = where([&](auto& name, auto& values) {
      if (possible == 0) return Mostly(values, IsAddress);
      return AreVariedAddresses(values) && (possible == 1 || HasKeyWord(name));
    });
  }
  if (found.empty() && filled.size() == 1 && !IsAddress(filled[0]->column.name) &&
      (possible == 1 || columns_.size() <= (score == nullptr ? 1 : 2)))
    found = filled;
  if (found.empty()) found = AddressesBesideLabels(score);
  if (found.empty() && filled.empty() && columns_.size() == 1 && score == nullptr)
    found = {columns_.data()};
  if (found.size() == 1) return found.front();
  if (filled.empty()) return InvalidArgument("there is no column with keys");
  const auto is_unnamed_address = [](const Values* column) {
    return ParseCount(column->column.name) && Mostly(column->values, IsAddress);
  };
  if (std::ranges::all_of(filled, is_unnamed_address)) {
    return InvalidArgument(
        "each row has several addresses; if all are keys, put each on its own line, and if one "
        "column is, name it with --key-column");
  }
  return InvalidArgument("the keys may be in column {}; name one with --key-column",
                         NamesOf(found.empty() ? filled : found));
}

// In a short table, a column of labels has not repeated itself yet, and so could be keys too. This
// returns the column of addresses if the names or the shapes of the columns settle that.
ColumnSample::Candidates ColumnSample::AddressesBesideLabels(const Values* score) const {
  constexpr size_t kFewRows = 10;
  const Candidates found = Where(
      [&](const Values& other) { return &other != score && AreVariedAddresses(other.values); });
  if (found.size() != 1) return {};
  const Values& addresses = *found.front();
  if (HasWordOf(kAddressWords, addresses.column.name)) return found;
  const bool shape_counts = addresses.column.place == 0 || addresses.values.size() < kFewRows;
  const Candidates rivals = Where([&](const Values& other) {
    if (&other == &addresses || &other == score || !CouldBeKeys(other.values)) return false;
    if (!ParseCount(other.column.name)) return !HasWordOf(kLabelWords, other.column.name);
    return !shape_counts || !Mostly(other.values, IsLabel);
  });
  return rivals.empty() ? found : Candidates();
}

std::string ColumnSample::NamesOf(const Candidates& columns) {
  QuotedList names;
  for (const Values* column : columns) names.Add(column->column.name);
  return names.Text();
}

}  // namespace plbf
