#include "client/input/table_reader.h"

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/input_file.h"
#include "client/input/line_reader.h"
#include "client/input/row.h"
#include "client/input/table_layout.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr size_t kMaxFields = 100'000;

// Takes the text before the next separator, or all of it, off the front of `rest`.
std::string_view TakeUntil(char separator, std::string_view& rest) {
  const std::string_view taken = rest.substr(0, rest.find(separator));
  rest.remove_prefix(taken.size());
  return taken;
}

class TableReader {
 public:
  TableReader(LineReader& lines, const TableLayout& layout) : lines_(lines), layout_(layout) {}

  absl::Status ForEachRow(const RowVisitor& visit) {
    for (;;) {
      PLBF_ASSIGN_OR_RETURN(const std::optional<LineReader::Line> line, lines_.Next());
      if (!line) return absl::OkStatus();
      row_line_ = lines_.line_number();
      if (IsComment(line->text)) {
        lines_.file().Count("skipped", "comment");
        continue;
      }
      PLBF_ASSIGN_OR_RETURN(const size_t count, ReadFields(*line));
      const std::span values(fields_.data(), count);
      if (const std::string_view kind = KindToSkip(values); !kind.empty()) {
        lines_.file().Count("skipped", kind);
        continue;
      }
      PLBF_RETURN_IF_ERROR(CheckWidth(values));
      PLBF_RETURN_IF_ERROR(visit({layout_.names, values, row_line_}));
    }
  }

 private:
  // A line that begins with '#' is still a row if it has the right number of fields.
  bool IsComment(std::string_view line) const {
    if (!line.starts_with('#')) return false;
    const size_t fields = std::count(line.begin(), line.end(), layout_.separator) + 1;
    return fields < layout_.names.size() ||
           (line.starts_with("# ") &&
            (fields > layout_.names.size() || layout_.has_addresses.front()));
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
  absl::Status CheckWidth(std::span<const std::string> values) const {
    const size_t columns = layout_.names.size();
    const std::string separator = Quoted({&layout_.separator, 1});
    if (values.size() > columns) {
      return Error(
          fmt::format("the row has {} fields, but the table has {}; put quotes around a field with "
                      "{} in it, or "
                      "pass --format list if each line is a key",
                      values.size(), columns, separator));
    }
    if (values.size() > 1 || columns == 1 || values[0].find_first_of("\t;|,") == std::string::npos)
      return absl::OkStatus();
    return Error(fmt::format("the row has no {}, which separates the other rows", separator));
  }

  absl::StatusOr<size_t> ReadFields(LineReader::Line line) {
    const char separator = layout_.separator;
    std::string_view& rest = line.text;
    if (separator == ' ') rest = Trim(rest);
    for (size_t count = 1; count <= kMaxFields; ++count, rest.remove_prefix(1)) {
      fields_.resize(std::max(fields_.size(), count));
      std::string& field = fields_[count - 1];
      while (rest.starts_with(' ') || (separator != '\t' && rest.starts_with('\t')))
        rest.remove_prefix(1);
      if (rest.starts_with('"')) {
        rest.remove_prefix(1);
        PLBF_RETURN_IF_ERROR(ReadQuoted(line, field));
        if (!Trim(TakeUntil(separator, rest)).empty()) {
          return Error("text follows a closing quote; double each quote inside a quoted field");
        }
      } else {
        field = Trim(TakeUntil(separator, rest));
      }
      if (rest.empty()) return count;
    }
    return Error(
        fmt::format("the row has more than {} fields; put each key on its own line", kMaxFields));
  }

  // Reads from just after an opening quote, and leaves `line` just after the closing quote.
  absl::Status ReadQuoted(LineReader::Line& line, std::string& field) {
    field.clear();
    while (field.size() <= kMaxValueBytes) {
      field += TakeUntil('"', line.text);
      if (line.text.starts_with("\"\"")) {
        field += '"';
        line.text.remove_prefix(2);
      } else if (!line.text.empty()) {
        line.text.remove_prefix(1);
        return absl::OkStatus();
      } else {
        field += line.ending;
        PLBF_ASSIGN_OR_RETURN(const std::optional<LineReader::Line> next, lines_.Next());
        if (!next) break;
        line = *next;
      }
    }
    return Error("a quote opens here, and is never closed");
  }

  absl::Status Error(std::string_view message) const {
    return lines_.file().ErrorAt(row_line_, message);
  }

  LineReader& lines_;
  const TableLayout& layout_;
  std::vector<std::string> fields_;  // Reused from row to row, to avoid allocations.
  uint64_t row_line_ = 0;
};

}  // namespace

absl::Status SkipToRows(LineReader& lines, const TableLayout& layout) {
  for (uint64_t i = 0; i < layout.lines_above; ++i) PLBF_RETURN_IF_ERROR(lines.Next().status());
  lines.file().Count("skipped", "title line", layout.lines_above - (layout.has_header ? 1 : 0));
  return absl::OkStatus();
}

absl::Status ReadTable(InputFile& file, const TableLayout& layout, const RowVisitor& visit) {
  LineReader lines(file);
  PLBF_RETURN_IF_ERROR(SkipToRows(lines, layout));
  return TableReader(lines, layout).ForEachRow(visit);
}

std::string Describe(const TableLayout& layout) {
  if (layout.separator == kNoSeparator) return "a table";
  if (layout.separator == '\t') return "a table separated by tabs";
  return "a table separated by " + Quoted({&layout.separator, 1});
}

}  // namespace plbf
