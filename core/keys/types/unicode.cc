#include "core/keys/types/unicode.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstdint>
#include <unordered_map>

#include <absl/strings/str_split.h>

namespace plbf {
namespace {

// CMake makes this string from the table, whose first lines describe its rows.
constexpr const char* kUnicodeTableText =
#include "unicode_table.inc"
    ;

// Hangul syllables are composed by arithmetic. See section 3.12 of the Unicode Standard.
std::optional<char32_t> ComposeHangul(char32_t first, char32_t second) {
  constexpr char32_t kFirstSyllable = 0xac00;
  constexpr char32_t kLeads = 19;
  constexpr char32_t kVowels = 21;
  constexpr char32_t kTails = 28;  // Tail 0 stands for none.
  const char32_t lead = first - 0x1100;
  const char32_t vowel = second - 0x1161;
  if (lead < kLeads && vowel < kVowels) return kFirstSyllable + (lead * kVowels + vowel) * kTails;

  const char32_t syllable = first - kFirstSyllable;
  const char32_t tail = second - 0x11a7;
  if (syllable < kLeads * kVowels * kTails && syllable % kTails == 0 && tail > 0 && tail < kTails)
    return first + tail;
  return std::nullopt;
}

class UnicodeTable {
 public:
  // Parsed on first use, so a process that sees only ASCII never pays for it.
  static const UnicodeTable& Get() {
    static const auto* const table = new UnicodeTable();
    return *table;
  }

  void AppendMapped(char32_t point, std::u32string& out) const {
    const auto found = mappings_.find(point);
    out += found == mappings_.end() ? std::u32string_view(&point, 1) : found->second;
  }

  uint32_t CombiningClassOf(char32_t point) const {
    const auto found = combining_classes_.find(point);
    return found == combining_classes_.end() ? 0 : found->second;
  }

  std::optional<char32_t> Compose(char32_t first, char32_t second) const {
    const auto found = composites_.find(PairOf(first, second));
    return found == composites_.end() ? ComposeHangul(first, second) : found->second;
  }

 private:
  static uint64_t PairOf(char32_t first, char32_t second) { return uint64_t{first} << 32 | second; }

  UnicodeTable() {
    for (const auto row : absl::StrSplit(kUnicodeTableText, '\n', absl::SkipEmpty())) {
      if (row.front() == '#') continue;
      std::u32string numbers;
      for (const auto word : absl::StrSplit(row.substr(2), ' ')) {
        uint32_t number = 0;
        std::from_chars(word.data(), word.data() + word.size(), number, /*base=*/16);
        numbers += static_cast<char32_t>(number);
      }
      if (row.front() == 'M') mappings_[numbers[0]] = numbers.substr(1);
      if (row.front() == 'C') combining_classes_[numbers[0]] = numbers[1];
      if (row.front() == 'P') composites_[PairOf(numbers[0], numbers[1])] = numbers[2];
    }
  }

  std::unordered_map<char32_t, std::u32string> mappings_;
  std::unordered_map<char32_t, uint32_t> combining_classes_;
  std::unordered_map<uint64_t, char32_t> composites_;
};

// The canonical ordering algorithm of section 3.11 of the Unicode Standard.
void SortCombiningMarks(const UnicodeTable& table, std::u32string& text) {
  const auto class_of = [&](char32_t point) { return table.CombiningClassOf(point); };
  for (auto marks = text.begin(); marks != text.end();) {
    const auto end = std::ranges::find(marks, text.end(), 0U, class_of);
    if (end - marks > 1) std::ranges::stable_sort(marks, end, {}, class_of);
    marks = end == text.end() ? end : end + 1;
  }
}

// The canonical composition algorithm of the same section.
std::u32string ComposeCharacters(const UnicodeTable& table, std::u32string_view text) {
  std::u32string composed;
  std::optional<size_t> starter;  // The index of the last character of class 0.
  uint32_t last_class = 0;
  for (const char32_t point : text) {
    const uint32_t combining_class = table.CombiningClassOf(point);
    if (starter && (*starter + 1 == composed.size() || last_class < combining_class)) {
      if (const std::optional<char32_t> both = table.Compose(composed[*starter], point)) {
        composed[*starter] = *both;
        continue;
      }
    }
    if (combining_class == 0) starter = composed.size();
    last_class = combining_class;
    composed += point;
  }
  return composed;
}

}  // namespace

std::optional<std::u32string> DecodeUtf8(std::string_view text) {
  // The lowest code point that needs this many bytes.
  constexpr std::array<char32_t, 5> kLowest = {0, 0, 0x80, 0x800, 0x10000};
  std::u32string points;
  while (!text.empty()) {
    const auto first = static_cast<uint8_t>(text.front());
    const auto ones = static_cast<size_t>(std::countl_one(first));
    const size_t length = std::max<size_t>(ones, 1);
    if (ones == 1 || length >= kLowest.size() || length > text.size()) return std::nullopt;

    char32_t point = first & (0x7f >> ones);
    for (const char byte : text.substr(1, length - 1)) {
      if ((byte & 0xc0) != 0x80) return std::nullopt;
      point = point << 6 | (byte & 0x3f);
    }
    const bool is_surrogate = point >= 0xd800 && point <= 0xdfff;
    if (point < kLowest[length] || point > 0x10ffff || is_surrogate) return std::nullopt;
    points += point;
    text.remove_prefix(length);
  }
  return points;
}

std::u32string MapAndNormalize(std::u32string_view name) {
  const UnicodeTable& table = UnicodeTable::Get();
  std::u32string mapped;
  for (const char32_t point : name) table.AppendMapped(point, mapped);
  SortCombiningMarks(table, mapped);
  return ComposeCharacters(table, mapped);
}

}  // namespace plbf
