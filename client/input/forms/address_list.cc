// One URL, host, network, e-mail address or digest on each line.

#include <algorithm>
#include <string_view>

#include <absl/status/status.h>
#include <absl/strings/ascii.h>

#include "client/input/adblock_rules.h"
#include "client/input/address_lines.h"
#include "client/input/fields.h"
#include "client/input/key_form.h"
#include "client/input/line_reader.h"
#include "client/input/text_patterns.h"

namespace plbf {
namespace {

bool IsCommentWithWords(const HeadLine& line) {
  std::string_view words = Trim(line.text);
  return std::ranges::all_of(TakeWord(words), absl::ascii_ispunct) &&
         std::ranges::any_of(words, absl::ascii_isalpha);
}

FormFit FitAddressList(const FileSample& sample) {
  const auto is_entry = [](std::string_view line) {
    return IsAddress(line) || IsBlockingEntry(line) || IsAdblockRule(line);
  };
  // A feed may have no entries today, and only its banner.
  const bool only_banner =
      sample.entries.empty() && std::ranges::any_of(sample.head, IsCommentWithWords);
  return only_banner || Mostly(sample.entries, is_entry) ? FormFit::kAddresses : FormFit::kNone;
}

absl::Status ReadAddressList(const FileSample& sample, KeySink& keys) {
  LineReader lines(keys.file());
  return ReadAddressLines(sample, lines, {}, keys);
}

}  // namespace

KeyForm AddressListForm() {
  return {{"list"}, "a list of domains, URLs or similar keys", FitAddressList, ReadAddressList};
}

}  // namespace plbf
