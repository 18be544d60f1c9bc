// An ad blocker's rules. The keys are the domains that are blocked entirely.

#include <algorithm>
#include <string_view>

#include <absl/status/status.h>

#include "client/input/adblock_rules.h"
#include "client/input/address_lines.h"
#include "client/input/key_form.h"
#include "client/input/line_reader.h"
#include "client/input/text_patterns.h"

namespace plbf {
namespace {

// A rule may be any part of a URL, so these are rules only beside better evidence.
bool MayBeRule(std::string_view line) {
  const size_t mark = std::min(line.find('#'), line.size());
  return IsAdblockRule(line) || StartsWithCosmeticMark(line.substr(mark)) ||
         (!IsAddress(line) && (line.find_first_of("/&?-_.=@|*") == 0 ||
                               line.find_first_of("^$") != std::string_view::npos));
}

FormFit FitAdblock(const FileSample& sample) {
  if (!sample.head.empty() && IsAdblockHeader(sample.head.front().text)) return FormFit::kSyntax;
  const bool has_title = std::ranges::any_of(
      sample.head, [](const HeadLine& line) { return line.text.starts_with("! Title:"); });
  const auto may_be_rule = [&](std::string_view line) {
    return MayBeRule(line) || (has_title && line.starts_with('!'));
  };
  if (!Mostly(sample.entries, may_be_rule)) return FormFit::kNone;

  const auto is_sure = [](std::string_view line) {
    return IsAdblockRule(line) && line.find_first_of("./") != std::string_view::npos;
  };
  // A sorted list begins with many parts of URLs, so this looks beyond the sample's lines.
  const bool has_later_rule = sample.file.Peek().find("^\n||") != std::string_view::npos ||
                              sample.file.Peek().find("^\r\n||") != std::string_view::npos;
  return has_title || has_later_rule || std::ranges::any_of(sample.entries, is_sure)
             ? FormFit::kSyntax
             : FormFit::kNone;
}

absl::Status ReadAdblock(const FileSample& sample, KeySink& keys) {
  LineReader lines(keys.file());
  return ReadAddressLines(sample, lines,
                          {.marks_begin_comments = true, .other_lines_are_rules = true}, keys);
}

}  // namespace

KeyForm AdblockForm() {
  return {.formats = {"adblock", "list"},
          .description = "an ad blocker's rules",
          .fit = FitAdblock,
          .read = ReadAdblock,
          .is_blocklist = true};
}

}  // namespace plbf
