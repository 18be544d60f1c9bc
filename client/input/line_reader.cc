#include "client/input/line_reader.h"

#include <algorithm>
#include <optional>
#include <string_view>
#include <vector>

#include "client/input/fields.h"
#include "client/input/input_file.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr size_t kHeadLines = 200;  // Not counting comments.
constexpr size_t kMaxLinesInQuotes = 20;

bool EndsTextLine(char c) { return c == '\n' || c == '\r'; }

LineReader::Line SplitAt(std::string_view text, size_t end) {
  return {text.substr(0, end), text.substr(end, text.substr(end).starts_with("\r\n") ? 2 : 1)};
}

std::string_view TakeLine(std::string_view& text) {
  const auto [line, ending] =
      SplitAt(text, std::find_if(text.begin(), text.end(), EndsTextLine) - text.begin());
  text.remove_prefix(line.size() + ending.size());
  return line;
}

bool HasOddQuotes(std::string_view text) {
  return std::count(text.begin(), text.end(), '"') % 2 == 1;
}

// Extends `line` to the line that closes its quote, if that is within kMaxLinesInQuotes.
void JoinQuoted(HeadLine& line, std::string_view& rest) {
  std::string_view after = rest;
  for (size_t more = 1; more <= kMaxLinesInQuotes && !after.empty(); ++more) {
    const std::string_view next = TakeLine(after);
    if (!HasOddQuotes(next)) continue;
    line.text = {line.text.begin(), next.end()};
    line.last += more;
    rest = after;
    return;
  }
}

}  // namespace

absl::StatusOr<std::optional<LineReader::Line>> LineReader::Next() {
  size_t end = FindEnding();
  // The byte after the line ending must be buffered too, to tell "\r" from "\r\n".
  for (; end + 1 >= file_.Peek().size() && !file_.at_end(); end = FindEnding()) {
    if (end > kMaxValueBytes) {
      return file_.ErrorAt(line_number() + 1,
                           "the line is longer than 16 MiB; put one key on each line");
    }
    PLBF_RETURN_IF_ERROR(file_.Refill());
  }
  if (file_.Peek().empty()) return std::nullopt;

  Line line = SplitAt(file_.Peek(), end);
  file_.Take(end + line.ending.size());
  if (mode_ == Mode::kText && line.text.starts_with(kByteOrderMark)) {
    line.text.remove_prefix(kByteOrderMark.size());
  }
  current_ = {current_.line + 1, line.text};
  return line;
}

absl::Status LineReader::ForEachEntry(const std::function<bool(std::string_view)>& is_comment,
                                      const std::function<absl::Status(std::string_view)>& visit) {
  for (;;) {
    PLBF_ASSIGN_OR_RETURN(const std::optional<Line> line, Next());
    if (!line) return absl::OkStatus();
    const std::string_view text = Trim(line->text);
    if (text.empty()) {
      Count("skipped", "empty line");
    } else if (is_comment(text)) {
      Count("skipped", "comment");
    } else {
      PLBF_RETURN_IF_ERROR(visit(text));
    }
  }
}

size_t LineReader::FindEnding() const {
  const std::string_view text = file_.Peek();
  if (mode_ == Mode::kExact) return std::min(text.find('\n'), text.size());
  return std::find_if(text.begin(), text.end(), [](char c) { return EndsTextLine(c); }) -
         text.begin();
}

std::vector<HeadLine> HeadOf(const InputFile& file) {
  std::string_view rest = file.Peek();
  if (!file.at_end()) rest = rest.substr(0, rest.find_last_of("\r\n"));
  std::vector<HeadLine> head;
  size_t counted = 0;
  for (uint64_t number = 1; !rest.empty() && counted < kHeadLines; ++number) {
    HeadLine line = {TakeLine(rest), number, number};
    if (Trim(line.text).empty()) continue;
    if (!LooksLikeComment(line.text)) {
      ++counted;
      if (HasOddQuotes(line.text)) JoinQuoted(line, rest);
    }
    number = line.last;
    head.push_back(line);
  }
  return head;
}

}  // namespace plbf
