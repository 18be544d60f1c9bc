#include "client/input/table_layout.h"

#include <algorithm>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include <absl/strings/ascii.h>

#include "client/input/field_splitter.h"
#include "client/input/fields.h"
#include "client/input/key_columns.h"
#include "client/input/line_reader.h"
#include "client/input/row.h"
#include "client/input/text_patterns.h"

namespace plbf {
namespace {

using Cells = std::vector<std::string>;
using Lines = std::span<const HeadLine>;

constexpr size_t kMaxTitleLines = 10;

Cells Split(std::string_view line, char separator) {
  FieldSplitter splitter(separator);
  splitter.Add(line);
  Cells cells;
  for (const std::string& field : splitter.fields()) cells.emplace_back(Trim(field));
  return cells;
}

size_t Filled(const Cells& cells) {
  return cells.size() - std::count(cells.begin(), cells.end(), "");
}

bool IsValue(std::string_view cell) { return IsAddress(cell) || ParseScore(cell); }

Lines LinesAfter(Lines head, uint64_t line) {
  return {std::ranges::find_if(head, [&](const HeadLine& later) { return later.first > line; }),
          head.end()};
}

// Lines that are split into cells at one candidate separator.
class Grid {
 public:
  Grid(Lines lines, char separator) {
    std::map<size_t, size_t> by_width;
    for (const HeadLine& line : lines) {
      const std::string_view bare = WithoutTrailingComment(Trim(line.text));
      Cells cells = Split(IsAddress(bare) && !IsUrl(bare) ? bare : line.text, separator);
      if (LooksLikeComment(line.text) || Filled(cells) == 0 || IsCommentedOut(cells.front()))
        continue;
      // Of two widths that are equally common, the greater is the table's.
      if (std::pair(++by_width[cells.size()], cells.size()) > std::pair(usual_rows_, width_)) {
        width_ = cells.size();
        usual_rows_ = by_width[width_];
      }
      rows_.push_back(std::move(cells));
    }
  }

  const std::vector<Cells>& rows() const { return rows_; }
  size_t size() const { return rows_.size(); }
  size_t width() const { return width_; }  // The most common number of cells in a row.
  double regular_share() const { return ShareOf(usual_rows_); }
  double split_share() const {
    return ShareOf(
        std::count_if(rows_.begin(), rows_.end(), [](const Cells& row) { return row.size() > 1; }));
  }

  template <typename Test>
  bool ColumnIs(size_t column, const Test& test) const {
    return Mostly(rows_,
                  [&](const Cells& row) { return column < row.size() && test(row[column]); });
  }

  template <typename Test>
  bool HasColumn(const Test& test) const {
    for (size_t column = 0; column < width_; ++column) {
      if (ColumnIs(column, test)) return true;
    }
    return false;
  }

 private:
  double ShareOf(size_t rows) const {
    return static_cast<double>(rows) / static_cast<double>(std::max<size_t>(size(), 1));
  }

  std::vector<Cells> rows_;
  size_t width_ = 1;
  size_t usual_rows_ = 0;
};

TableLayout LayoutOf(char separator, Cells header, uint64_t lines_above, const Grid& rows) {
  TableLayout layout = {separator, std::move(header), false, lines_above};
  layout.has_header = !layout.names.empty();
  // Rows often end in separators that their header lacks.
  const auto is_empty = [](const std::string& cell) { return cell.empty(); };
  while (layout.names.size() < rows.width() &&
         (!layout.has_header || rows.ColumnIs(layout.names.size(), is_empty))) {
    layout.names.emplace_back();
  }
  for (size_t column = 0; column < layout.names.size(); ++column) {
    if (layout.names[column].empty()) layout.names[column] = std::to_string(column + 1);
    layout.has_addresses.push_back(rows.ColumnIs(column, IsAddress));
  }
  layout.begins_with_digit =
      rows.ColumnIs(0, [](const std::string& cell) { return absl::ascii_isdigit(cell[0]); });
  return layout;
}

// Whether the lines above a header are titles, and not rows or keys that would be lost.
bool AreTitles(Lines above, const HeadLine& header, char separator, const Grid& rows) {
  const size_t columns = Filled(Split(header.text, separator));
  const bool set_off = !above.empty() && (above.back().last + 1 < header.first ||
                                          Filled(Split(above.back().text, separator)) == 0);
  return std::all_of(above.begin(), above.end(), [&](const HeadLine& line) {
    if (LooksLikeComment(line.text)) return true;
    const Cells cells = Split(line.text, separator);
    if (IsAddress(cells.front())) return false;
    return set_off || Filled(cells) < columns ||
           (std::none_of(cells.begin(), cells.end(), IsValue) && rows.HasColumn(IsValue));
  });
}

// A list of words may contain "key" or "key lime", so a known name alone does not make a header.
bool FitsRows(const Cells& header, char separator, bool first, bool declared, const Grid& rows) {
  if (separator == kNoSeparator) return declared || rows.HasColumn(IsAddress);
  if (header.size() < 2) return false;
  if (separator == ' ')
    return rows.width() == header.size() && (declared || rows.HasColumn(IsValue));
  return first || rows.split_share() > 0.5;
}

// Detects a table by a header with a known column name. The header may be in a comment.
std::optional<TableLayout> FindByName(Lines head, char separator, const TableHints& hints) {
  const auto is_known = [&](const std::string& cell) {
    return IsOneOf(hints.names, NormalizedName(cell));
  };
  std::optional<TableLayout> in_comment;
  for (size_t i = 0, titles = 0; i < head.size() && titles <= kMaxTitleLines; ++i) {
    const bool commented = head[i].text.starts_with('#');
    const Cells cells = Split(head[i].text.substr(commented ? 1 : 0), separator);
    const bool first = titles == 0;
    if (!LooksLikeComment(head[i].text)) ++titles;
    const auto is_data = [&](const std::string& cell) { return !is_known(cell) && IsValue(cell); };
    if (std::none_of(cells.begin(), cells.end(), is_known) ||
        std::any_of(cells.begin(), cells.end(), is_data)) {
      continue;
    }
    const Grid rows(head.subspan(i + 1), separator);
    if (!AreTitles(head.first(i), head[i], separator, rows)) continue;
    if (!commented && FitsRows(cells, separator, first, hints.declared, rows)) {
      return LayoutOf(separator, cells, head[i].last, rows);
    }
    if (commented && separator != ' ' && cells.size() > 1 && cells.size() == rows.width()) {
      in_comment = LayoutOf(separator, cells, head[i].last, rows);
    }
  }
  return in_comment;
}

// Assumes a header if the first row has only words, and the other rows have addresses or numbers.
TableLayout LayoutByShape(Lines head, char separator, HeaderRow header = HeaderRow::kAuto) {
  const Grid all(head, separator);
  const auto is_title = [&](const HeadLine& line) {
    const Cells cells = Split(line.text, separator);
    return Filled(cells) == 0 ||
           (header != HeaderRow::kNo && all.width() > 1 && Filled(cells) == 1 &&
            all.HasColumn(IsAddress) && std::none_of(cells.begin(), cells.end(), IsValue));
  };
  const auto first = std::find_if(head.begin(), head.end(), [&](const HeadLine& line) {
    return !LooksLikeComment(line.text) && !is_title(line);
  });
  if (first == head.end()) return LayoutOf(separator, {}, head.empty() ? 0 : head.back().last, all);
  const Cells cells = Split(first->text, separator);
  const Grid rest({first + 1, head.end()}, separator);
  const bool looks_like_header = cells.size() > 1 &&
                                 std::none_of(cells.begin(), cells.end(), IsValue) &&
                                 rest.HasColumn(IsValue);
  if (header == HeaderRow::kAuto ? looks_like_header : header == HeaderRow::kYes)
    return LayoutOf(separator, cells, first->last, rest);
  // A single column of words may have a key that looks like a comment.
  const bool keep_all = separator == kNoSeparator && !all.HasColumn(IsValue);
  return LayoutOf(separator, {}, keep_all ? 0 : first->first - 1,
                  Grid({first, head.end()}, separator));
}

// Whether rows that do not all split are still a table of addresses, in which some rows are short.
bool IsRaggedTable(Lines lines, const Grid& rows, char separator) {
  const auto has_comment = [](const HeadLine& line) {
    return IsUrl(line.text) && WithoutTrailingComment(line.text) != line.text;
  };
  if (std::ranges::any_of(lines, has_comment)) return false;
  Cells firsts;
  Cells lasts;
  for (const Cells& row : rows.rows()) {
    if (row.size() == 1 && separator == ' ' && !IsAddress(row.front())) return false;
    if (row.size() > 1) firsts.push_back(row.front());
    if (row.size() > 1) lasts.push_back(row.back());
  }
  // A separator may be part of a URL, but a label rarely is.
  const bool has_paths = Mostly(
      firsts, [](const std::string& cell) { return IsAddress(cell) && !IsBareAddress(cell); });
  return rows.split_share() >= 0.5 && (rows.HasColumn(IsAddress) || Mostly(lasts, IsAddress)) &&
         (!has_paths || Mostly(lasts, IsLabel));
}

// Returns the best of the separators that split nearly every line.
std::optional<char> FindSeparator(Lines head, const TableHints& hints) {
  std::optional<char> best;
  std::tuple<bool, bool, double> best_rank;
  for (const char separator : hints.separators) {
    const Grid rows(LinesAfter(head, LayoutByShape(head, separator).lines_above), separator);
    const bool addresses = rows.HasColumn(IsAddress);
    const bool enough_rows =
        rows.size() > 1 || hints.declared || (addresses && !rows.ColumnIs(0, IsUrl));
    const bool splits = rows.split_share() > (hints.declared || separator == '\t' ? 0.5 : 0.9);
    if (!enough_rows || !(splits || IsRaggedTable(head, rows, separator))) continue;
    if (separator == ' ' && ((best && std::get<0>(best_rank)) || !addresses)) continue;
    const std::tuple rank(splits, addresses, rows.regular_share());
    if (best && rank <= best_rank) continue;
    best = separator;
    best_rank = rank;
  }
  return best;
}

// A column that is chosen by its number suggests a table without a header, and a key that is lost
// is worse than a name that is kept. So this keeps the first line unless it is clearly not a row.
TableLayout KeepDoubtfulRows(Lines head, TableLayout layout, size_t key_place) {
  const char separator = layout.separator;
  const Lines below = LinesAfter(head, layout.lines_above);
  if (below.size() == head.size()) return layout;
  const Grid rows(below, separator);
  const auto above = head.end() - std::ssize(below) - 1;
  if (above->text.starts_with('#')) return layout;
  const Cells cells = Split(above->text, separator);
  if (key_place >= cells.size() || cells[key_place].empty()) return layout;

  size_t header_score = IsColumnName(cells[key_place]) ? 2 : 0;  // Two points make it a header.
  bool repeats = false;
  for (size_t column = 0; column < cells.size(); ++column) {
    if (cells[column].empty()) continue;
    if (rows.ColumnIs(column, IsValue)) header_score += IsColumnName(cells[column]) ? 2 : 1;
    repeats |= column != key_place && std::ranges::any_of(rows.rows(), [&](const Cells& row) {
                 return column < row.size() && row[column] == cells[column] && row != cells;
               });
  }
  const bool is_row = layout.has_header
                          ? repeats || header_score < 2
                          : !LooksLikeComment(above->text) &&
                                cells[key_place].find(' ') == std::string::npos && header_score < 2;
  if (!is_row) return layout;
  layout = LayoutOf(separator, {}, above->first - 1, Grid({above, head.end()}, separator));
  layout.may_have_header = !repeats;
  return layout;
}

// Excel reads and writes a first line such as "sep=;".
std::optional<char> StatedSeparator(Lines head) {
  if (head.empty()) return std::nullopt;
  std::string_view text = head.front().text;
  if (text.size() == 7 && text.starts_with('"')) text = text.substr(1, 5);
  return text.size() == 5 && text.starts_with("sep=") ? std::optional(text[4]) : std::nullopt;
}

std::optional<TableLayout> FindLayout(Lines head, const TableHints& hints) {
  std::optional<TableLayout> named;
  for (const char separator : std::string(hints.separators) + kNoSeparator) {
    if (hints.header == HeaderRow::kNo ||
        (named && (separator == ' ' || separator == kNoSeparator)))
      break;
    std::optional<TableLayout> layout = FindByName(head, separator, hints);
    if (layout && (!named || layout->names.size() > named->names.size())) named = std::move(layout);
  }
  if (named) return named;

  if (const std::optional<char> separator = FindSeparator(head, hints))
    return LayoutByShape(head, *separator, hints.header);
  const Grid lines(head, kNoSeparator);
  if (lines.ColumnIs(0, IsCountedDigest) || (hints.key_place && lines.ColumnIs(0, HasColonField)))
    return LayoutByShape(head, ':', hints.header);
  const auto is_quoted = [](const HeadLine& line) {
    const std::string_view text = Trim(line.text);
    return text.size() > 1 && text.starts_with('"') && text.ends_with('"');
  };
  if (hints.declared || (head.size() > 1 && std::all_of(head.begin(), head.end(), is_quoted))) {
    return LayoutByShape(head, kNoSeparator, hints.header);
  }
  return std::nullopt;
}

}  // namespace

std::optional<TableLayout> FindTable(std::span<const HeadLine> head, const TableHints& hints) {
  if (const std::optional<char> stated = StatedSeparator(head)) {
    TableHints rest = hints;
    rest.separators = {&*stated, 1};
    rest.declared = true;
    TableLayout layout = *FindTable(head.subspan(1), rest);
    layout.lines_above = std::max(layout.lines_above, head.front().last);
    return layout;
  }
  std::optional<TableLayout> layout = FindLayout(head, hints);
  if (!layout || !hints.key_place || hints.header != HeaderRow::kAuto) return layout;
  return KeepDoubtfulRows(head, *std::move(layout), *hints.key_place);
}

}  // namespace plbf
