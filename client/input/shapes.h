#ifndef PLBF_CLIENT_INPUT_SHAPES_H_
#define PLBF_CLIENT_INPUT_SHAPES_H_

// What a piece of text looks like. These tell a file's form; no key is refused for failing one.

#include <algorithm>
#include <string_view>

namespace plbf {

bool IsUrl(std::string_view text);  // With a scheme.
bool IsIpAddress(std::string_view text);
bool IsHostName(std::string_view text);  // With at least one dot.
// What blocklists hold: a URL, a host or a network, an e-mail address, or a digest.
bool IsAddress(std::string_view text);

// Such as a line of Pwned Passwords: a digest, a colon and a count.
bool IsCountedDigest(std::string_view text);

// A whole line that reads as a comment: a mark and then words, or marks alone. "#secret" does not.
bool IsRemark(std::string_view line);
// Without a comment that follows a space.
std::string_view WithoutRemark(std::string_view line);

// What a file with this first line is, such as the error page of a failed download. Mostly empty.
std::string_view MarkupOf(std::string_view line);

// The label of a spreadsheet's last row.
bool IsTotal(std::string_view text);

template <typename Values, typename Test>
bool Mostly(const Values& values, const Test& test) {
  return 2 * static_cast<size_t>(std::count_if(values.begin(), values.end(), test)) > values.size();
}

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_SHAPES_H_
