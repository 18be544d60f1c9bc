#include "client/input/key_file.h"

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/input_file.h"
#include "client/input/json_reader.h"
#include "client/input/key_columns.h"
#include "client/input/key_rows.h"
#include "client/input/line_reader.h"
#include "client/input/list_reader.h"
#include "client/input/row.h"
#include "client/input/table_layout.h"
#include "client/input/table_reader.h"
#include "client/input/text_patterns.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"

namespace plbf {
namespace {

absl::Status CheckNotMarkup(const InputFile& file, std::span<const HeadLine> head) {
  const auto first = std::find_if(
      head.begin(), head.end(), [](const HeadLine& line) { return !LooksLikeComment(line.text); });
  if (first == head.end() || MarkupOf(first->text).empty()) return absl::OkStatus();
  return file.ErrorAt(first->first,
                      fmt::format("this looks like {}; pass --format list if each line is a key",
                                  MarkupOf(first->text)));
}

}  // namespace

absl::StatusOr<KeyFile> KeyFile::Open(const std::string& path, const KeyFileOptions& options) {
  KeyFileOptions resolved = options;
  if (options.format == KeyFormat::kLines && options.encoding.empty())
    resolved.encoding = kAnyBytes;
  PLBF_ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path, resolved.encoding));
  return KeyFile(std::move(file), std::move(resolved));
}

absl::Status KeyFile::ForEachRow(const Visitor& visit) {
  const KeyFormat format = options_.format;
  if (format == KeyFormat::kLines) return FromExactLines(visit);
  if (format == KeyFormat::kJson || format == KeyFormat::kJsonLines ||
      (format == KeyFormat::kAuto && LooksLikeJson(file_))) {
    const bool one_per_line = format == KeyFormat::kJsonLines || IsNamedLikeJsonLines(file_);
    return FromRows(
        "JSON", [&](const RowVisitor& add) { return ReadJson(file_, one_per_line, add); }, visit);
  }

  LineReader lines(file_);
  if (format == KeyFormat::kHosts) return FromList(lines, ListKind::kHosts, visit);
  if (format == KeyFormat::kAdblock) return FromList(lines, ListKind::kAdblock, visit);
  const std::vector<HeadLine> head = HeadOf(file_);
  if (format == KeyFormat::kAuto) PLBF_RETURN_IF_ERROR(CheckNotMarkup(file_, head));
  const std::optional<TableLayout> table = DetectTable(head);
  if (!table) return FromList(lines, KindOfList(head), visit);
  PLBF_RETURN_IF_ERROR(CheckUnambiguous(*table, head));

  const ColumnSelection& selection = options_.columns;
  const bool selection_matches =
      (selection.key.empty() || MatchesSelector(selection.key, table->names[0], 0)) &&
      (selection.score.empty() || selection.score == kNoColumn);
  if (table->names.size() == 1 && table->has_addresses[0] &&
      (selection_matches || selection.of_non_keys)) {
    PLBF_RETURN_IF_ERROR(SkipToRows(lines, *table));
    if (table->has_header) file_.Count("skipped", "header");
    return FromList(lines, ListKind::kAddresses, visit);
  }
  return FromRows(
      Describe(*table), [&](const RowVisitor& add) { return ReadTable(file_, *table, add); },
      visit);
}

bool KeyFile::declared_as_table() const {
  const ColumnSelection& selection = options_.columns;
  const bool has_selector =
      !selection.key.empty() || (!selection.score.empty() && selection.score != kNoColumn);
  return options_.format == KeyFormat::kCsv || options_.format == KeyFormat::kTsv ||
         file_.extension() == ".csv" || file_.extension() == ".tsv" ||
         (has_selector && !selection.of_non_keys);
}

std::optional<TableLayout> KeyFile::DetectTable(std::span<const HeadLine> head) const {
  if (options_.format == KeyFormat::kList) return std::nullopt;
  const ListKind kind = KindOfList(head);
  const bool has_rules = kind == ListKind::kHosts || kind == ListKind::kAdblock;
  if (has_rules && options_.format == KeyFormat::kAuto && options_.columns.key.empty())
    return std::nullopt;

  TableHints hints = {.names = KnownColumnNames(options_.columns), .declared = declared_as_table()};
  if (options_.format == KeyFormat::kTsv) hints.separators = "\t";
  // Scores alone may have decimal commas.
  const auto is_score = [](const HeadLine& line) {
    return IsScore(ParseScore(line.text).value_or(-1));
  };
  if (options_.columns.of_non_keys && Mostly(head, is_score)) hints = {hints.names, "", true};
  return FindTable(head, hints);
}

absl::Status KeyFile::CheckUnambiguous(const TableLayout& table,
                                       std::span<const HeadLine> head) const {
  if (table.has_header || declared_as_table() || table.separator == '\t') return absl::OkStatus();
  for (const HeadLine& line : head) {
    if (line.first <= table.lines_above) continue;
    if (table.names.size() == 1 && line.text.find('\\') != std::string_view::npos) {
      return file_.ErrorAt(line.first,
                           "a backslash in quotes may be an escape; pass --format jsonl if it is, "
                           "and --format csv if not");
    }
    if (table.names.size() > 1 && IsUrl(Trim(line.text)) &&
        !Trim(line.text).ends_with(table.separator)) {
      return file_.ErrorAt(
          line.first,
          fmt::format(
              "{} may be part of the URL, or end it; pass --format list if each line is a key, and "
              "--key-column 1 if this is a table",
              Quoted({&table.separator, 1})));
    }
  }
  return absl::OkStatus();
}

absl::Status KeyFile::FromExactLines(const Visitor& visit) {
  form_ = "exact lines";
  for (LineReader lines(file_, LineReader::Mode::kExact);;) {
    PLBF_ASSIGN_OR_RETURN(const std::optional<LineReader::Line> line, lines.Next());
    if (!line) return absl::OkStatus();
    if (line->text.ends_with('\r')) file_.Count("kept", "carriage return");
    PLBF_RETURN_IF_ERROR(EmitRow({.key = line->text}, lines.line_number(), visit));
  }
}

absl::Status KeyFile::FromList(LineReader& lines, ListKind kind, const Visitor& visit) {
  form_ = Describe(kind);
  const bool strict = options_.format != KeyFormat::kList && !options_.columns.of_non_keys;
  return ReadList(lines, kind, strict, [&](std::string_view key) {
    return EmitRow({.key = key}, lines.line_number(), visit);
  });
}

absl::Status KeyFile::FromRows(std::string form, const RowSource& source, const Visitor& visit) {
  KeyRows rows(file_, options_.columns,
               [&](const KeyRow& row, uint64_t line) { return EmitRow(row, line, visit); });
  absl::Status read = source([&](const Row& row) { return rows.Add(row); });
  if (read.ok()) read = rows.Finish();
  const std::string columns = rows.DescribeColumns();
  form_ = columns.empty() ? std::move(form) : fmt::format("{}, {}", form, columns);
  return read;
}

absl::Status KeyFile::EmitRow(const KeyRow& row, uint64_t line, const Visitor& visit) {
  const std::string_view key = row.key.value_or("");
  if (key.size() > kMaxKeyBytes) {
    return file_.ErrorAt(
        line, fmt::format("the key has {} bytes; the limit is {}", key.size(), kMaxKeyBytes));
  }
  // A query in UTF-8 would miss such a key. A misread non-key is harmless.
  if (options_.encoding != kAnyBytes && !options_.columns.of_non_keys && !IsText(key)) {
    return file_.ErrorAt(
        line,
        fmt::format(
            "{} is not UTF-8 text; name the file's encoding, as in --encoding windows-1252, or "
            "pass --encoding bytes to take it as it is",
            Quoted(key)));
  }
  ++rows_;
  return visit(row);
}

std::string KeyFile::Summary() const {
  return file_.Summary(fmt::format(
      "{} from {}", FormatCount(rows_, options_.columns.of_non_keys ? "non-key" : "key"), form_));
}

}  // namespace plbf
