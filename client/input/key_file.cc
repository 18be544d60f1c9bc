#include "client/input/key_file.h"

#include <algorithm>
#include <array>
#include <filesystem>

#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>
#include <fmt/format.h>

#include "client/input/fields.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr std::array<std::string_view, 5> kKeyNames = {"key", "url", "domain", "host", "hash"};
constexpr std::array<std::string_view, 2> kScoreNames = {"score", "probability"};

std::optional<size_t> FindColumn(const TableHeader& header, std::string_view given,
                                 std::span<const std::string_view> usual) {
  return given.empty() ? header.Find(usual) : header.Find({&given, 1});
}

bool IsNamedLikeTable(const std::string& path) {
  const std::string extension =
      absl::AsciiStrToLower(std::filesystem::path(path).extension().string());
  return extension == ".csv" || extension == ".tsv";
}

// The separator that each of the first lines has equally often, if there are several and one does.
std::optional<char> CommonSeparator(std::string_view text) {
  constexpr size_t kLinesLookedAt = 100;
  const std::vector<std::string> lines =
      absl::StrSplit(std::string(text), absl::MaxSplits(absl::ByAnyChar("\r\n"), kLinesLookedAt),
                     absl::SkipWhitespace());
  const std::span first(lines.data(), std::min(lines.size(), kLinesLookedAt / 2));
  if (first.size() < 2) return std::nullopt;
  for (const char separator : kSeparators) {
    const auto count = [&](std::string_view line) {
      line = Trim(line);
      return std::count(line.begin(), line.end(), separator);
    };
    const auto like_the_first = [&](std::string_view line) {
      return count(line) == count(first[0]);
    };
    if (count(first[0]) > 0 && std::all_of(first.begin(), first.end(), like_the_first))
      return separator;
  }
  return std::nullopt;
}

std::string TooLong(std::string_view key) {
  return fmt::format("the key has {} bytes; the limit is {}", key.size(), kMaxKeyBytes);
}

}  // namespace

absl::StatusOr<KeyFile> KeyFile::Open(const std::string& path, const KeyFileOptions& options) {
  const bool exact = options.format == KeyFormat::kLines;
  PLBF_ASSIGN_OR_RETURN(LineReader lines, LineReader::Open(path, exact ? LineReader::Mode::kExact
                                                                       : LineReader::Mode::kText));
  KeyFile file(std::move(lines), options.format);
  if (!exact) PLBF_RETURN_IF_ERROR(file.Detect(path, options));
  return file;
}

absl::Status KeyFile::Detect(const std::string& path, const KeyFileOptions& options) {
  PLBF_ASSIGN_OR_RETURN(const std::optional<LineReader::Line> line, lines_.NextNonBlank());
  if (!line) return absl::OkStatus();
  TableHeader header =
      TableHeader::Parse(line->text, format_ == KeyFormat::kTsv ? "\t" : kSeparators);
  key_column_ = FindColumn(header, options.key_column, kKeyNames);
  score_column_ = FindColumn(header, options.score_column, kScoreNames);

  // A list of words may well begin with "key", so one name alone does not make a header.
  const bool is_table = format_ != KeyFormat::kAuto || IsNamedLikeTable(path) ||
                        !options.key_column.empty() || !options.score_column.empty() ||
                        (header.names.size() > 1 && (key_column_ || score_column_));
  if (!is_table) {
    lines_.PutBack();
    const std::optional<char> separator = CommonSeparator(lines_.Peek());
    if (!separator) return absl::OkStatus();
    return lines_.ErrorAt(
        lines_.line_number() + 1,
        fmt::format(
            "this looks like a table, with {} in every line, but no header names a key column; "
            "name one with --key-column, or pass --format lines if each line is a key",
            Quoted({&*separator, 1})));
  }
  const auto missing = [&](std::string_view column, std::string_view mend) {
    return lines_.ErrorAt(lines_.line_number(),
                          fmt::format("the header {} has no column {}; {}", Quoted(line->text),
                                      Quoted(column), mend));
  };
  const bool bare_scores = options.allow_bare_scores && options.key_column.empty() &&
                           score_column_ && header.names.size() == 1;
  if (!key_column_ && !bare_scores) {
    return missing(options.key_column.empty() ? kKeyNames.front() : options.key_column,
                   "name one with --key-column, or pass --format lines if each line is a key");
  }
  if (!score_column_ && !options.score_column.empty()) {
    return missing(options.score_column, "check --score-column");
  }
  header_ = std::move(header);
  return absl::OkStatus();
}

absl::Status KeyFile::ForEachRow(const std::function<absl::Status(const KeyRow&)>& visit) {
  return header_ ? ForEachTableRow(visit) : ForEachLine(visit);
}

absl::Status KeyFile::ForEachLine(const std::function<absl::Status(const KeyRow&)>& visit) {
  const bool exact = format_ == KeyFormat::kLines;
  for (;;) {
    PLBF_ASSIGN_OR_RETURN(const std::optional<LineReader::Line> line,
                          exact ? lines_.Next() : lines_.NextNonBlank());
    if (!line) return absl::OkStatus();
    const std::string_view key = exact ? line->text : Trim(line->text);
    if (key.size() > kMaxKeyBytes) return lines_.ErrorAt(lines_.line_number(), TooLong(key));
    if (key.size() < line->text.size()) ++trimmed_;
    ++rows_;
    PLBF_RETURN_IF_ERROR(visit({.key = key}));
  }
}

absl::Status KeyFile::ForEachTableRow(const std::function<absl::Status(const KeyRow&)>& visit) {
  TableReader table(lines_, *header_);
  for (;; ++rows_) {
    PLBF_ASSIGN_OR_RETURN(const bool more, table.NextRow());
    if (!more) break;
    KeyRow row;
    if (key_column_) {
      row.key = table.field(*key_column_);
      if (row.key->size() > kMaxKeyBytes) return table.Error(TooLong(*row.key));
    }
    if (score_column_) {
      row.score = table.NumberIn(*score_column_);
      if (!row.score || !IsScore(*row.score)) {
        return table.Error(fmt::format("the score is {}; it must be a number from 0 to 1",
                                       Quoted(table.field(*score_column_))));
      }
    }
    PLBF_RETURN_IF_ERROR(visit(row));
  }
  empty_rows_ = table.empty_rows();
  return absl::OkStatus();
}

std::string KeyFile::Summary() const {
  std::string summary = fmt::format("{}: {} {}{}", lines_.name(), rows_, header_ ? "row" : "line",
                                    rows_ == 1 ? "" : "s");
  if (header_ && key_column_) summary += ", keys in " + Quoted(header_->names[*key_column_]);
  if (header_ && score_column_) summary += ", scores in " + Quoted(header_->names[*score_column_]);
  if (!header_) summary += ", a key on each";
  if (trimmed_ > 0) summary += fmt::format("; dropped spaces around {}", trimmed_);
  const uint64_t skipped = lines_.blank_lines() + empty_rows_;
  if (skipped > 0) summary += fmt::format("; skipped {} empty", skipped);
  return summary;
}

}  // namespace plbf
