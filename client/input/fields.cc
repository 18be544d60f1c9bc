#include "client/input/fields.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>

#include <absl/strings/ascii.h>
#include <fast_float/fast_float.h>
#include <fmt/format.h>

namespace plbf {
namespace {

constexpr auto kCommonSpaces =
    std::to_array<std::string_view>({" ", "\t", "\u00a0", "\u200b", "\u202f"});
constexpr auto kVisibleSpaces = std::to_array<std::string_view>(
    {" ",      "\t",     "\v",     "\f",     "\u0085", "\u00a0", "\u1680", "\u2000",
     "\u2001", "\u2002", "\u2003", "\u2004", "\u2005", "\u2006", "\u2007", "\u2008",
     "\u2009", "\u200a", "\u2028", "\u2029", "\u202f", "\u205f", "\u3000"});
constexpr auto kInvisibleMarks =
    std::to_array<std::string_view>({"\u180e", "\u200b", "\u200e", "\u200f", "\u2060", "\ufeff"});

// Removes the characters of each set from both ends of `text`.
template <typename... Sets>
std::string_view TrimAll(std::string_view text, const Sets&... sets) {
  const auto visible = [](char c) { return c > ' ' && c < 0x7f; };
  const auto remove = [&](std::string_view space) {
    if (text.starts_with(space)) text.remove_prefix(space.size());
    if (text.ends_with(space)) text.remove_suffix(space.size());
  };
  for (size_t before = 0; before != text.size() && !text.empty();) {
    if (visible(text.front()) && visible(text.back())) break;
    before = text.size();
    (std::ranges::for_each(sets, remove), ...);
  }
  return text;
}

// Returns the length of the UTF-8 character at the start of `bytes`, or 0 if it is invalid.
size_t CharacterLength(std::string_view bytes) {
  const auto byte = [&](size_t i) { return static_cast<unsigned char>(bytes[i]); };
  if (byte(0) < 0x80) return 1;
  const size_t length = std::countl_one(byte(0));
  if (length < 2 || length > 4 || bytes.size() < length) return 0;
  uint32_t code = byte(0) & (0x7fU >> length);
  for (size_t i = 1; i < length; ++i) {
    if ((byte(i) & 0xc0) != 0x80) return 0;
    code = code << 6 | (byte(i) & 0x3fU);
  }
  constexpr std::array<uint32_t, 5> kLeast = {0, 0, 0x80, 0x800, 0x10000};
  return code >= kLeast[length] && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) ? length
                                                                                        : 0;
}

}  // namespace

std::string_view Trim(std::string_view text) {
  return TrimAll(text, kVisibleSpaces, kInvisibleMarks);
}

std::string_view TrimFreeText(std::string_view text) { return TrimAll(text, kCommonSpaces); }

std::string WithAsciiSpaces(std::string_view text) {
  if (std::ranges::all_of(text, absl::ascii_isascii)) return std::string(text);
  std::string result;
  while (!text.empty()) {
    const std::string_view character = text.substr(0, std::max<size_t>(CharacterLength(text), 1));
    const bool replace = character.size() > 1 && std::ranges::count(kVisibleSpaces, character) > 0;
    result += replace ? " " : character;
    text.remove_prefix(character.size());
  }
  return result;
}

std::string_view TakeWord(std::string_view& text, std::string_view separators) {
  const std::string_view word = text.substr(0, text.find_first_of(separators));
  text = Trim(text.substr(std::min(word.size() + 1, text.size())));
  return word;
}

std::string_view Unquoted(std::string_view text) {
  const bool quoted = text.size() > 1 && text.front() == text.back() &&
                      (text.front() == '"' || text.front() == '\'');
  return quoted ? text.substr(1, text.size() - 2) : text;
}

std::string Lowercase(std::string_view text) { return absl::AsciiStrToLower(std::string(text)); }

std::optional<double> ParseNumber(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  const char* end = text.data() + text.size();
  double value = 0;
  const auto result = fast_float::from_chars(text.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return value;
}

std::optional<double> ParseScore(std::string_view text) {
  text = Trim(text);
  if (const std::optional<double> number = ParseNumber(text)) return number;
  const bool percent = text.ends_with('%');
  std::string digits(Trim(text.substr(0, text.size() - (percent ? 1 : 0))));
  std::replace(digits.begin(), digits.end(), ',', '.');
  // Dividing by 100 through the exponent makes "7%" the same double as "0.07".
  return ParseNumber(percent ? digits + "e-2" : digits);
}

std::optional<uint64_t> ParseCount(std::string_view text) {
  const char* end = text.data() + text.size();
  uint64_t count = 0;
  const auto result = std::from_chars(text.data(), end, count);
  if (result.ec == std::errc() && result.ptr == end) return count;

  // "1.000" is one in some countries, and a thousand in others.
  if (text.size() > 4 && text.size() <= 7 && text.ends_with(".000")) return std::nullopt;
  const double number = ParseNumber(text).value_or(-1);
  if (!(number >= 0 && number < 0x1p64)) return std::nullopt;
  count = static_cast<uint64_t>(number);
  if (static_cast<double>(count) != number) return std::nullopt;
  return count;
}

bool IsText(std::string_view bytes) {
  bool ascii = true;
  for (const char c : bytes) ascii &= static_cast<signed char>(c) > 0;
  for (size_t length = 0; !ascii && !bytes.empty(); bytes.remove_prefix(length)) {
    length = CharacterLength(bytes);
    if (length == 0 || bytes.front() == 0) return false;
  }
  return true;
}

std::string FormatCount(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string Printable(std::string_view text) {
  std::string printable;
  printable.reserve(text.size());
  while (!text.empty()) {
    const size_t length = CharacterLength(text);
    const std::string_view character = text.substr(0, std::max<size_t>(length, 1));
    text.remove_prefix(character.size());
    if (length > 0 && character >= " " && (character < "\x7f" || character >= "\u00a0")) {
      printable += character;
      continue;
    }
    for (const char c : character)
      printable += fmt::format("\\x{:02x}", static_cast<unsigned char>(c));
  }
  return printable;
}

std::string Quoted(std::string_view text, size_t max_bytes) {
  return fmt::format("'{}{}'", Printable(text.substr(0, max_bytes)),
                     text.size() > max_bytes ? "..." : "");
}

void QuotedList::Add(std::string_view name) {
  constexpr uint64_t kShown = 12;
  if (size_ < kShown) text_ += (size_ == 0 ? "" : ", ") + Quoted(name);
  if (size_++ == kShown) text_ += ", ...";
}

}  // namespace plbf
