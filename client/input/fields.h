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

// Removes tabs and spaces from both ends, including no-break and zero-width spaces.
std::string_view Trim(std::string_view text);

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
std::string Quoted(std::string_view text);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_FIELDS_H_
