// Parses and formats single values in text files.

#ifndef PLBF_CLIENT_INPUT_FIELDS_H_
#define PLBF_CLIENT_INPUT_FIELDS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace plbf {

inline constexpr std::string_view kBlanks = " \t";
inline constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

// Removes all of Unicode's spaces from both ends, and invisible marks such as the zero-width space.
std::string_view Trim(std::string_view text);
// Removes only tabs, and ordinary, no-break and zero-width spaces. Any other space, such as U+3000,
// may be part of a password.
std::string_view TrimFreeText(std::string_view text);
// Replaces each of Unicode's visible spaces with ' '.
std::string WithAsciiSpaces(std::string_view text);

// Takes the text up to the first of `separators` off the front of `text`, and trims what remains.
std::string_view TakeWord(std::string_view& text, std::string_view separators = kBlanks);
// Removes a pair of single or double quotes around `text`.
std::string_view Unquoted(std::string_view text);
std::string Lowercase(std::string_view text);

// All of `text` must be the number. Parsing does not depend on the locale.
std::optional<double> ParseNumber(std::string_view text);
// Like ParseNumber(), but also accepts "0,25" and "25%". The range is not checked.
std::optional<double> ParseScore(std::string_view text);
// Also accepts integers as spreadsheets write them, such as "12.0" and "1e6".
std::optional<uint64_t> ParseCount(std::string_view text);

// True for valid UTF-8 with no zero byte.
bool IsText(std::string_view bytes);

// "1 key", "2 keys".
std::string FormatCount(uint64_t count, std::string_view noun);

// Escapes control characters and invalid UTF-8, so that the text cannot control a terminal.
std::string Printable(std::string_view text);
// Returns Printable(text) in quotes, truncated if it is long.
std::string Quoted(std::string_view text, size_t max_bytes = 60);

// Names for a message. It counts all names, but keeps only the first few.
class QuotedList {
 public:
  void Add(std::string_view name);
  uint64_t size() const { return size_; }
  // Such as "'a', 'b', ...".
  const std::string& Text() const { return text_; }

 private:
  uint64_t size_ = 0;
  std::string text_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_FIELDS_H_
