// Free text, such as words or passwords. After a banner of comments, each line is a key.

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string_view>

#include <absl/status/status.h>

#include "client/input/fields.h"
#include "client/input/key_form.h"
#include "client/input/line_reader.h"
#include "core/status/status.h"

namespace plbf {
namespace {

FormFit FitTextList(const FileSample& /*sample*/) { return FormFit::kAnyText; }

// Returns the last line of a leading block of comments with this mark, or 0. A password may begin
// with any mark, so the block counts only if it has words, as in "# words". After a mark other than
// '#', they must be a field such as "! Title: words".
uint64_t LastLineOfBanner(const FileSample& sample, char mark) {
  uint64_t last = 0;
  bool has_words = false;
  for (const HeadLine& line : sample.head) {
    const std::string_view text = Trim(line.text);
    const size_t after_marks = text.find_first_not_of(mark);
    const bool words = after_marks != std::string_view::npos;
    if (after_marks == 0 || (words && text[after_marks] != ' ')) break;
    has_words |= words && (mark == '#' || text.find(": ") != std::string_view::npos);
    last = line.last;
  }
  return has_words ? last : 0;
}

absl::Status ReadTextList(const FileSample& sample, KeySink& keys) {
  uint64_t banner = 0;
  for (const char mark : {'#', '!', ';'}) banner = std::max(banner, LastLineOfBanner(sample, mark));
  for (LineReader lines(keys.file());;) {
    PLBF_ASSIGN_OR_RETURN(const std::optional<LineReader::Line> line, lines.Next());
    if (!line) return absl::OkStatus();
    if ((sample.options.keep_spaces ? line->text : TrimFreeText(line->text)).empty()) {
      lines.Count("skipped", "empty line");
    } else if (lines.line_number() <= banner) {
      lines.Count("skipped", "comment");
    } else {
      const std::string_view key = keys.TrimKey(line->text, lines.line_number());
      if (key.starts_with('#')) lines.Count("kept", "'#' line");
      PLBF_RETURN_IF_ERROR(keys.Add(key, lines.line_number()));
    }
  }
}

}  // namespace

KeyForm TextListForm() { return {{"list"}, "a list", FitTextList, ReadTextList}; }

}  // namespace plbf
