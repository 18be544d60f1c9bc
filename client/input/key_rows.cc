#include "client/input/key_rows.h"

#include <algorithm>
#include <optional>
#include <string_view>

#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/table_reader.h"
#include "client/input/text_patterns.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"

namespace plbf {

absl::Status KeyRows::Take(const Row& row) {
  PLBF_RETURN_IF_ERROR(CheckExtraFields(row));
  const auto find = [&](const std::optional<Column>& column) {
    return column ? row.Find(column->name, column->place) : row.values.size();
  };
  const size_t key = find(columns_.key);
  const size_t score = find(columns_.score);
  KeyRow taken;
  if (key < row.values.size()) taken.key = KeyOf(row, key);
  if (score < row.values.size()) taken.score = ParseScore(row.values[score]);

  InputFile& file = keys_.file();
  const bool keyless = !taken.key || taken.key->empty();
  const bool unscored = columns_.score && !IsScore(taken.score.value_or(-1));
  // In a list of words, "total" is a key like any other.
  if ((keyless || unscored ||
       (columns_.key->has_addresses && taken.key->find('.') == std::string_view::npos)) &&
      !row.values.empty() && IsTotal(keyless ? row.values.front() : *taken.key)) {
    file.notes().Count("skipped", "total", {row.line, row.values.front()});
    return absl::OkStatus();
  }
  if (columns_.key && !taken.key) {
    return file.ErrorAt(row.line,
                        fmt::format("the row has no {}; fix the row, or check --key-column",
                                    Quoted(columns_.key->name)));
  }
  if (columns_.key && keyless && columns_.key->has_addresses) {
    file.notes().SkipEntry("empty key", {row.line});
    if (!columns_.fuller_column.empty()) {
      file.notes().Warn("fuller column", row.line,
                        fmt::format("rows with an empty {} were skipped; if the keys are in {}, "
                                    "name that with --key-column",
                                    Quoted(columns_.key->name), Quoted(columns_.fuller_column)));
    }
    return absl::OkStatus();
  }
  if (!keyless && columns_.key->has_addresses && taken.key->starts_with('#') &&
      IsCommentedOut(*taken.key)) {
    file.notes().Count("skipped", "comment", {row.line, *taken.key});
    return absl::OkStatus();
  }
  if (unscored) {
    return file.ErrorAt(
        row.line,
        fmt::format(
            "the score is {}; it must be a number from 0 to 1, or else pass --score-column none",
            score < row.values.size() ? Quoted(row.values[score]) : "missing"));
  }
  return keys_.Add(taken, row.line);
}

// A separator that lacks its quotes may have cut the key in two, or moved it to another column.
// Neither has happened if the column of addresses still has a bare address.
absl::Status KeyRows::CheckExtraFields(const Row& row) const {
  if (row.values.size() <= row.names.size()) return absl::OkStatus();
  const std::optional<Column>& key = columns_.key;
  if (key && key->has_addresses && !columns_.score && IsBareAddress(row.values[key->place]) &&
      std::ranges::none_of(row.values.subspan(row.names.size()), IsAddress)) {
    keys_.file().notes().Count("cut the extra fields of", "row",
                               {row.line, row.values[key->place]});
    return absl::OkStatus();
  }
  return keys_.file().ErrorAt(row.line, TooManyFields(row));
}

std::string_view KeyRows::KeyOf(const Row& row, size_t place) {
  const bool was_trimmed = place < row.untrimmed.size() && !row.untrimmed[place].empty();
  const std::string_view text = was_trimmed ? row.untrimmed[place] : row.values[place];
  if (!columns_.key->has_addresses) return was_trimmed ? keys_.TrimKey(text, row.line) : text;
  const std::string_view key = keys_.options().keep_spaces ? text : Trim(text);
  if (key.size() < text.size()) keys_.file().notes().Count("trimmed", "key", {row.line, text});
  return key;
}

std::string KeyRows::DescribeColumns() const {
  if (columns_.count == 1 && columns_.key && columns_.key->name == "1") return "";
  const auto name = [](const Column& column) {
    return ParseCount(column.name) ? column.name : Quoted(column.name);
  };
  std::string text = columns_.key ? ", column " + name(*columns_.key) : ", no keys";
  return columns_.score ? text + ", scores in " + name(*columns_.score) : text;
}

}  // namespace plbf
