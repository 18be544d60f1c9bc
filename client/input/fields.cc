#include "client/input/fields.h"

#include <charconv>

#include <fast_float/fast_float.h>
#include <fmt/core.h>

namespace plbf {

std::string_view Trim(std::string_view text) {
  const auto blank = [](char c) { return c == ' ' || c == '\t'; };
  while (!text.empty() && blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && blank(text.back())) text.remove_suffix(1);
  return text;
}

std::optional<double> ParseNumber(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  const char* end = text.data() + text.size();
  double value = 0;
  const auto result = fast_float::from_chars(text.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return value;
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

std::string Printable(std::string_view text) {
  std::string printable;
  printable.reserve(text.size());
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte >= 0x20 && byte != 0x7f) {
      printable += c;
    } else {
      printable += fmt::format("\\x{:02x}", byte);
    }
  }
  return printable;
}

std::string Quoted(std::string_view text) {
  constexpr size_t kShown = 60;
  return fmt::format("'{}{}'", Printable(text.substr(0, kShown)),
                     text.size() > kShown ? "..." : "");
}

}  // namespace plbf
