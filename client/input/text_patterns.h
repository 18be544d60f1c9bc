#ifndef PLBF_CLIENT_INPUT_TEXT_PATTERNS_H_
#define PLBF_CLIENT_INPUT_TEXT_PATTERNS_H_

// Heuristics that classify a piece of text. They detect a file's format, and never reject a key.

#include <algorithm>
#include <string_view>

namespace plbf {

bool IsUrl(std::string_view text);  // With a scheme.
bool IsIpAddress(std::string_view text);
bool IsHostName(std::string_view text);  // With at least one dot.
bool IsDigest(std::string_view text);    // At least 32 hexadecimal digits.
// True for a typical blocklist entry: a URL, a host, a network, an e-mail address, or a digest.
bool IsAddress(std::string_view text);

// Like IsAddress(), but false for what may well be a name such as "setup.exe" or "os.path".
bool IsLikelyAddress(std::string_view address);
// An address without a path or a query, so that a comma or a '#' after it cannot be part of it.
bool IsBareAddress(std::string_view text);

// True if an address is followed by a colon and more than a port, as in "DIGEST:password".
bool HasColonField(std::string_view text);
// Such as a line of Pwned Passwords: a digest, a colon and a count.
bool IsCountedDigest(std::string_view text);

// True if the line is a comment marker followed by words, or only markers. False for "#secret".
bool LooksLikeComment(std::string_view line);
// As LooksLikeComment(), for a syntax in which '#' always begins a comment.
bool IsConfigurationComment(std::string_view line);
// True for a comment marker directly before an address, as in "#example.com".
bool IsCommentedOut(std::string_view line);
// Removes a comment that follows a space.
std::string_view WithoutTrailingComment(std::string_view line);
// Returns "example.com" for "example.com#note". Only a bare address can have such a note.
std::string_view WithoutNote(std::string_view line);

// True if the text begins with an ad blocker's mark for hiding or changing part of a page.
bool StartsWithCosmeticMark(std::string_view text);

// True for a word or a phrase without digits, such as "malware" or "ad server", and for "c2".
bool IsLabel(std::string_view text);
// True for the label of a spreadsheet's row of totals.
bool IsTotal(std::string_view text);

// Whether `word` is one of the space-separated `words`.
bool IsWordOf(std::string_view words, std::string_view word);
// Whether a name such as "Blocked-Domains" or "userId" has one of the lower-case `words` as a part.
bool HasWordOf(std::string_view words, std::string_view name);

template <typename Words>
bool IsOneOf(const Words& words, std::string_view word) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

template <typename Values, typename Test>
bool Mostly(const Values& values, const Test& test) {
  return 2 * static_cast<size_t>(std::count_if(values.begin(), values.end(), test)) > values.size();
}

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_TEXT_PATTERNS_H_
