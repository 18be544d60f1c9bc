#ifndef PLBF_CLIENT_INPUT_TEXT_PATTERNS_H_
#define PLBF_CLIENT_INPUT_TEXT_PATTERNS_H_

// Heuristics that classify a piece of text. They detect a file's format, and never reject a key.

#include <algorithm>
#include <string_view>

namespace plbf {

bool IsUrl(std::string_view text);  // With a scheme.
bool IsIpAddress(std::string_view text);
bool IsHostName(std::string_view text);  // With at least one dot.
// True for a typical blocklist entry: a URL, a host, a network, an e-mail address, or a digest.
bool IsAddress(std::string_view text);

// Such as a line of Pwned Passwords: a digest, a colon and a count.
bool IsCountedDigest(std::string_view text);

// True if the line is a comment marker followed by words, or only markers. False for "#secret".
bool LooksLikeComment(std::string_view line);
// Removes a trailing comment that follows a space.
std::string_view WithoutTrailingComment(std::string_view line);

// Names the markup that a file with this first line contains, such as the error page of a failed
// download. Returns an empty string for any other line.
std::string_view MarkupOf(std::string_view line);

// True for the label of a spreadsheet's row of totals.
bool IsTotal(std::string_view text);

template <typename Values, typename Test>
bool Mostly(const Values& values, const Test& test) {
  return 2 * static_cast<size_t>(std::count_if(values.begin(), values.end(), test)) > values.size();
}

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_TEXT_PATTERNS_H_
