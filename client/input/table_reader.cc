#include "client/input/table_reader.h"

#include <algorithm>
#include <utility>

#include <absl/strings/match.h>

#include "client/input/fields.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// A quote that is never closed must not pull the whole file into memory.
constexpr size_t kMaxFieldBytes = size_t{16} << 20;

// Takes the text before the next separator, or all of it, off the front of `rest`.
std::string_view TakeUntil(char separator, std::string_view& rest) {
  const std::string_view taken = rest.substr(0, rest.find(separator));
  rest.remove_prefix(taken.size());
  return taken;
}

std::vector<std::string> SplitNames(std::string_view line, char separator) {
  std::vector<std::string> names(1);
  bool quoted = false;
  for (const char c : line) {
    if (c == '"') {
      quoted = !quoted;
    } else if (c == separator && !quoted) {
      names.emplace_back();
    } else {
      names.back() += c;
    }
  }
  for (std::string& name : names) name = std::string(Trim(name));
  return names;
}

}  // namespace

TableHeader TableHeader::Parse(std::string_view line, std::string_view separators) {
  TableHeader header;
  for (const char separator : separators) {
    std::vector<std::string> names = SplitNames(line, separator);
    if (names.size() > header.names.size()) header = {separator, std::move(names)};
  }
  return header;
}

std::optional<size_t> TableHeader::Find(std::span<const std::string_view> wanted) const {
  for (const std::string_view name : wanted) {
    for (size_t column = 0; column < names.size(); ++column) {
      if (absl::EqualsIgnoreCase(names[column], std::string(name))) return column;
    }
  }
  return std::nullopt;
}

TableReader::TableReader(LineReader& lines, const TableHeader& header)
    : lines_(lines), separator_(header.separator), columns_(header.names.size()) {}

absl::StatusOr<bool> TableReader::NextRow() {
  for (;; ++empty_rows_) {
    PLBF_ASSIGN_OR_RETURN(const size_t count, ReadFields());
    if (count == 0) return false;
    if (!row_has_content_) continue;
    if (count == columns_) return true;
    return Error(
        fmt::format("it has {} fields, but the header has {}; put quotes around a field "
                    "with {} in it",
                    count, columns_, Quoted({&separator_, 1})));
  }
}

std::optional<double> TableReader::NumberIn(size_t column) const {
  const std::optional<double> number = ParseNumber(Trim(fields_[column]));
  if (number || separator_ == ',') return number;
  std::string with_point = fields_[column];
  std::replace(with_point.begin(), with_point.end(), ',', '.');
  return ParseNumber(with_point);
}

absl::StatusOr<size_t> TableReader::ReadFields() {
  PLBF_ASSIGN_OR_RETURN(std::optional<LineReader::Line> line, lines_.Next());
  if (!line) return 0;
  row_line_ = lines_.line_number();
  row_has_content_ = false;
  std::string_view& rest = line->text;
  for (size_t count = 1;; ++count, rest.remove_prefix(1)) {
    fields_.resize(std::max(fields_.size(), count));
    std::string& field = fields_[count - 1];
    while (rest.starts_with(' ')) rest.remove_prefix(1);
    if (rest.starts_with('"')) {
      rest.remove_prefix(1);
      PLBF_RETURN_IF_ERROR(ReadQuoted(*line, field));
      if (!Trim(TakeUntil(separator_, rest)).empty()) {
        return Error("text follows a closing quote; double each quote inside a quoted field");
      }
    } else {
      field = Trim(TakeUntil(separator_, rest));
    }
    row_has_content_ |= !field.empty();
    if (rest.empty()) return count;
  }
}

absl::Status TableReader::ReadQuoted(LineReader::Line& line, std::string& field) {
  field.clear();
  while (field.size() <= kMaxFieldBytes) {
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

}  // namespace plbf
