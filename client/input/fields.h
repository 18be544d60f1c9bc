// Single values in text files.

#ifndef PLBF_CLIENT_INPUT_FIELDS_H_
#define PLBF_CLIENT_INPUT_FIELDS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace plbf {

// Without spaces and tabs at either end.
std::string_view Trim(std::string_view text);

// The whole of `text` must be the number. No locale is involved.
std::optional<double> ParseNumber(std::string_view text);
// Also takes what spreadsheets make of whole numbers, such as "12.0" and "1e6".
std::optional<uint64_t> ParseCount(std::string_view text);

// With control characters escaped, so that text from a file cannot drive a terminal.
std::string Printable(std::string_view text);
// Printable, in quotes, and cut short if it is long.
std::string Quoted(std::string_view text);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_FIELDS_H_
