// CSV and other tables. The keys are one column, and the scores may be another.

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <fmt/format.h>

#include "client/input/address_lines.h"
#include "client/input/fields.h"
#include "client/input/key_columns.h"
#include "client/input/key_form.h"
#include "client/input/key_rows.h"
#include "client/input/line_reader.h"
#include "client/input/row.h"
#include "client/input/table_layout.h"
#include "client/input/table_reader.h"
#include "client/input/text_patterns.h"
#include "client/input/wrapped_addresses.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"

namespace plbf {
namespace {

bool IsDeclaredAsTable(const FileSample& sample) {
  const ColumnSelection& selection = sample.options.columns;
  const bool has_selector = !selection.key.empty() || selection.selects_score();
  return IsWordOf("csv tsv", sample.options.format) ||
         IsWordOf(".csv .tsv", sample.file.extension()) ||
         ((has_selector || sample.options.header != HeaderRow::kAuto) && !selection.of_non_keys);
}

std::optional<TableLayout> DetectTable(const FileSample& sample) {
  const ColumnSelection& selection = sample.options.columns;
  TableHints hints = {.names = KnownColumnNames(selection), .declared = IsDeclaredAsTable(sample)};
  if (sample.options.format == "tsv") hints.separators = "\t";
  if (selection.of_non_keys) {
    // Scores alone may have decimal commas.
    const auto is_score = [](const HeadLine& line) {
      return IsScore(ParseScore(line.text).value_or(-1));
    };
    if (Mostly(sample.head, is_score)) hints = {hints.names, "", true};
  } else {
    hints.header = sample.options.header;
    const uint64_t number = ParseCount(selection.key).value_or(0);
    if (number > 0 && !selection.selects_score()) hints.key_place = number - 1;
  }
  return FindTable(sample.head, hints);
}

// Whether the file may just as well be a list whose keys contain the separator.
bool MayBeList(const FileSample& sample, const TableLayout& table) {
  return !table.has_header && !IsDeclaredAsTable(sample) && table.separator != '\t';
}

FormFit FitTable(const FileSample& sample) {
  const std::optional<TableLayout> table = DetectTable(sample);
  if (!table) return FormFit::kNone;
  if (!MayBeList(sample, *table) || table->has_address_column()) return FormFit::kColumns;
  // In a line such as `(^|\.)example\.com$`, the separator belongs to another syntax.
  WrappedAddresses wrapped;
  for (const std::string& line : sample.entries) wrapped.Add(line, /*line=*/0);
  const std::optional<WrappedAddresses::Finding> found = wrapped.Find();
  return found && found->is_configuration && 2 * found->count > sample.entries.size()
             ? FormFit::kNone
             : FormFit::kColumns;
}

absl::Status CheckUnambiguous(const FileSample& sample, const TableLayout& table) {
  if (!MayBeList(sample, table)) return absl::OkStatus();
  for (const HeadLine& line : sample.head) {
    if (line.first <= table.lines_above) continue;
    const std::string_view text = Trim(line.text);
    if (table.names.size() == 1 && text.find('\\') != std::string_view::npos) {
      return sample.file.ErrorAt(
          line.first,
          "a backslash in quotes may be an escape; pass --format jsonl if it is, "
          "and --format csv if not");
    }
    if (table.names.size() > 1 && IsUrl(text) && !text.ends_with(table.separator)) {
      return sample.file.ErrorAt(
          line.first,
          fmt::format("{} may be part of the URL, or end it; pass --key-column 1 if the URL ends "
                      "there, and --format list if the entire line is the URL",
                      Quoted({&table.separator, 1})));
    }
  }
  return absl::OkStatus();
}

bool IsListOfAddresses(const TableLayout& table, const ColumnSelection& selection) {
  const bool selected =
      (selection.key.empty() || MatchesSelector(selection.key, table.names[0], 0)) &&
      !selection.selects_score();
  return table.names.size() == 1 && table.has_addresses[0] && (selected || selection.of_non_keys);
}

// Holds the first rows back, and chooses the columns from them.
class ColumnReader {
 public:
  ColumnReader(const TableLayout& table, KeySink& keys) : table_(table), keys_(keys) {}

  absl::Status Run() {
    keys_.Describe(Describe(table_));
    PLBF_RETURN_IF_ERROR(ReadTable(keys_.file(), table_, [&](const Row& row) {
      if (rows_) return rows_->Take(row);
      first_rows_.Add(row);
      return first_rows_.is_full(kSampledRows) ? ChooseColumns() : absl::OkStatus();
    }));
    return rows_ || first_rows_.rows().empty() ? absl::OkStatus() : ChooseColumns();
  }

  bool has_chosen() const { return rows_.has_value(); }

 private:
  absl::Status ChooseColumns() {
    ColumnSample sample;
    for (const Row& row : first_rows_.rows()) sample.Add(row);
    const absl::StatusOr<KeyColumns> columns = sample.Choose(keys_.options().columns);
    if (!columns.ok())
      return keys_.file().ErrorAt(first_rows_.rows().front().line,
                                  std::string(columns.status().message()));
    rows_.emplace(*columns, keys_);
    keys_.Describe(keys_.description() + rows_->DescribeColumns());
    for (const Row& row : first_rows_.rows()) PLBF_RETURN_IF_ERROR(rows_->Take(row));
    return absl::OkStatus();
  }

  const TableLayout& table_;
  KeySink& keys_;
  RowBuffer first_rows_;
  std::optional<KeyRows> rows_;
};

void WarnOfDoubtfulHeader(const TableLayout& table, const KeySink& keys) {
  const KeyFileOptions& options = keys.options();
  ReadingNotes& notes = keys.file().notes();
  if (table.may_have_header)
    notes.Warn("header", table.lines_above + 1,
               "this line was read as a row; if it is a header, pass --header yes");
  const bool is_guessed = options.header == HeaderRow::kAuto && options.columns.key.empty() &&
                          !options.columns.of_non_keys;
  if (table.has_header && is_guessed && std::ranges::none_of(table.names, IsColumnName))
    notes.Warn("header", table.lines_above,
               "this line was read as a header; if it is a row, pass --header no");
}

absl::Status ReadKeysOfTable(const FileSample& sample, KeySink& keys) {
  const TableLayout table = *DetectTable(sample);
  PLBF_RETURN_IF_ERROR(CheckUnambiguous(sample, table));
  WarnOfDoubtfulHeader(table, keys);
  if (!IsListOfAddresses(table, sample.options.columns)) {
    const bool may_be_text = MayBeList(sample, table) && !table.has_address_column() &&
                             std::ranges::none_of(sample.entries, [&](std::string_view line) {
                               return IsAddress(TakeWord(line, {&table.separator, 1}));
                             });
    ColumnReader reader(table, keys);
    absl::Status read = reader.Run();
    if (read.ok() || reader.has_chosen() || !may_be_text) return read;
    return InvalidArgument("{}, or pass --format list if each entire line is a key",
                           std::string(read.message()));
  }
  keys.Describe("a list of domains, URLs or similar keys");
  LineReader lines(keys.file());
  PLBF_RETURN_IF_ERROR(SkipToRows(lines, table));
  return ReadAddressLines(sample, lines, {}, keys);
}

}  // namespace

KeyForm TableForm() {
  return {{"csv", "tsv"}, "a table", FitTable, ReadKeysOfTable, /*has_columns=*/true};
}

}  // namespace plbf
