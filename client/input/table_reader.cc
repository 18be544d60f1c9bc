#include "client/input/table_reader.h"

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include "client/input/field_splitter.h"
#include "client/input/fields.h"
#include "client/input/input_file.h"
#include "client/input/line_reader.h"
#include "client/input/row.h"
#include "client/input/table_layout.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

class TableReader {
 public:
  TableReader(LineReader& lines, const TableLayout& layout)
      : lines_(lines), layout_(layout), splitter_(layout.separator) {}

  absl::Status ForEachRow(const RowVisitor& visit) {
    for (;;) {
      PLBF_ASSIGN_OR_RETURN(const std::optional<LineReader::Line> line, lines_.Next());
      if (!line) return absl::OkStatus();
      row_line_ = lines_.line_number();
      if (IsComment(line->text)) {
        lines_.Count("skipped", "comment");
        continue;
      }
      PLBF_RETURN_IF_ERROR(ReadFields(*line));
      const std::span values = splitter_.fields();
      if (const std::string_view kind = KindToSkip(values); !kind.empty()) {
        lines_.Count("skipped", kind);
        continue;
      }
      PLBF_RETURN_IF_ERROR(CheckSeparator(values));
      PLBF_RETURN_IF_ERROR(visit({layout_.names, values, row_line_, splitter_.untrimmed()}));
    }
  }

 private:
  // A key may begin with '#', so such a line is a row unless it is unlike the other rows.
  bool IsComment(std::string_view line) const {
    if (line.starts_with(layout_.separator) ||
        !(line.substr(0, 1).find_first_of("#!;") == 0 || line.starts_with("// ")))
      return false;
    const size_t fields = std::count(line.begin(), line.end(), layout_.separator) + 1;
    const size_t columns = layout_.names.size();
    if (line.starts_with('#') && (fields < columns || (line.starts_with("# ") && fields > columns)))
      return true;
    if (!layout_.has_address_column()) return false;
    if (LooksLikeComment(line) && (fields < columns || layout_.has_addresses.front())) return true;
    // A row that is commented out has a value after the mark, where the other rows begin with one.
    line.remove_prefix(std::min(line.find_first_not_of("#!;/ "), line.size()));
    const std::string_view first = Unquoted(Trim(line.substr(0, line.find(layout_.separator))));
    if (layout_.has_addresses.front()) return IsAddress(first);
    if (!layout_.begins_with_digit || first.empty() || !absl::ascii_isdigit(first.front()))
      return false;
    // But "#1002" could also be the number of an order.
    Warn("commented row",
         "this row was skipped as a comment; if it is not one, remove its first character");
    return true;
  }

  std::string_view KindToSkip(std::span<const std::string> values) const {
    if (std::all_of(values.begin(), values.end(),
                    [](const auto& value) { return value.empty(); })) {
      return "empty row";
    }
    // In a single column, the header's word may also be a key.
    const bool is_header =
        layout_.has_header && values.size() > 1 &&
        std::equal(values.begin(), values.end(), layout_.names.begin(), layout_.names.end());
    return is_header ? "repeated header" : "";
  }

  // Short rows are allowed, because some writers omit trailing empty fields. But a row with a
  // single field that contains another separator is more likely a mistake.
  absl::Status CheckSeparator(std::span<const std::string> values) const {
    if (values.size() > 1 || layout_.names.size() == 1 ||
        values[0].find_first_of("\t;|,") == std::string::npos)
      return absl::OkStatus();
    return Error(fmt::format("the row has no {}, which separates the other rows",
                             Quoted({&layout_.separator, 1})));
  }

  absl::Status ReadFields(LineReader::Line first) {
    splitter_.Add(first.text, first.ending);
    for (size_t bytes = 0; splitter_.in_quotes() && splitter_.fault().empty();) {
      PLBF_ASSIGN_OR_RETURN(const std::optional<LineReader::Line> line, lines_.Next());
      if (!line || (bytes += line->text.size() + line->ending.size()) > kMaxValueBytes)
        return Error("a quote opens here, and is never closed");
      const size_t separator = line->text.find(layout_.separator);
      if (layout_.has_addresses.front() && separator != std::string_view::npos &&
          IsAddress(line->text.substr(0, separator)))
        Warn("open quote",
             "a quoted field continues over lines that look like rows; check the quote");
      splitter_.Add(line->text, line->ending);
    }
    return splitter_.fault().empty() ? absl::OkStatus() : Error(splitter_.fault());
  }

  void Warn(std::string_view kind, std::string_view message) const {
    lines_.file().notes().Warn(kind, row_line_, message);
  }

  absl::Status Error(std::string_view message) const {
    return lines_.file().ErrorAt(row_line_, message);
  }

  LineReader& lines_;
  const TableLayout& layout_;
  FieldSplitter splitter_;
  uint64_t row_line_ = 0;
};

}  // namespace

absl::Status SkipToRows(LineReader& lines, const TableLayout& layout) {
  for (uint64_t line = 1; line <= layout.lines_above; ++line) {
    PLBF_RETURN_IF_ERROR(lines.Next().status());
    const std::string_view text = Trim(lines.current().text);
    std::string_view noun = text.empty()             ? "empty line"
                            : LooksLikeComment(text) ? "comment"
                                                     : "title line";
    if (layout.has_header && line == layout.lines_above) noun = "header";
    lines.Count("skipped", noun);
  }
  return absl::OkStatus();
}

absl::Status ReadTable(InputFile& file, const TableLayout& layout, const RowVisitor& visit) {
  LineReader lines(file);
  PLBF_RETURN_IF_ERROR(SkipToRows(lines, layout));
  return TableReader(lines, layout).ForEachRow(visit);
}

std::string TooManyFields(const Row& row) {
  return fmt::format(
      "the row has {} fields, but the table has {}; put quotes around any field that "
      "contains the separator",
      row.values.size(), row.names.size());
}

std::string Describe(const TableLayout& layout) {
  if (layout.separator == kNoSeparator) return "a table";
  if (layout.separator == '\t') return "a table separated by tabs";
  return "a table separated by " + Quoted({&layout.separator, 1});
}

}  // namespace plbf
