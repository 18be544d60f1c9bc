// Single values in text files.

#ifndef PLBF_CLIENT_INPUT_FIELDS_H_
#define PLBF_CLIENT_INPUT_FIELDS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace plbf {

inline constexpr std::string_view kBlanks = " \t";
inline constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

// Without tabs and spaces at either end, those that do not break or have no width included.
std::string_view Trim(std::string_view text);

// The whole of `text` must be the number. No locale is involved.
std::optional<double> ParseNumber(std::string_view text);
// Also takes "0,25" and "25%". The range is not checked.
std::optional<double> ParseScore(std::string_view text);
// Also takes what spreadsheets make of whole numbers, such as "12.0" and "1e6".
std::optional<uint64_t> ParseCount(std::string_view text);

// UTF-8, with no zero byte.
bool IsText(std::string_view bytes);

// "1 key", "2 keys".
std::string Counted(uint64_t count, std::string_view noun);

// With control characters and stray bytes escaped, so that text cannot drive a terminal.
std::string Printable(std::string_view text);
// Printable, in quotes, and cut short if it is long.
std::string Quoted(std::string_view text);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_FIELDS_H_
