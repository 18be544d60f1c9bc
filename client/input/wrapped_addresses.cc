#include "client/input/wrapped_addresses.h"

#include <algorithm>
#include <array>
#include <utility>

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>

#include "client/input/fields.h"
#include "client/input/text_patterns.h"

namespace plbf {
namespace {

constexpr size_t kMaxGroups = 1000;
constexpr size_t kMaxWrappedBytes = 1000;
constexpr char kAddressMark = '\0';  // Stands for an address in the surrounding text.

constexpr uint8_t kOther = 1;   // Not part of a host's name or an e-mail address.
constexpr uint8_t kDotted = 2;  // Every address except a digest has such a character.

constexpr std::array<uint8_t, 256> kCharacterClasses = [] {
  std::array<uint8_t, 256> classes{};
  for (int c = 0; c < 0x80; ++c) {
    const bool alphanumeric =
        (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
    classes[c] = alphanumeric || c == '-' || c == '_' || c == '@' ? 0 : kOther;
  }
  classes['.'] = kDotted;
  classes[':'] |= kDotted;
  return classes;
}();

uint8_t ClassOf(char c) { return kCharacterClasses[static_cast<unsigned char>(c)]; }
bool IsNameCharacter(char c) { return (ClassOf(c) & kOther) == 0; }

// This runs for every key, and rules out nearly all of them.
bool MayBeWrapped(std::string_view key) {
  uint8_t classes = 0;
  for (const char c : key) classes |= ClassOf(c);
  return (classes & kOther) != 0 && ((classes & kDotted) != 0 || key.size() > 32) &&
         key.size() <= kMaxWrappedBytes &&
         (!IsAddress(key) || HasColonField(key) || key.find("[.]") != std::string_view::npos);
}

// Returns the URL, IPv6 address or word at the start of `text`, or else its first character.
std::string_view FirstToken(std::string_view text) {
  const std::string_view ipv6 = text.substr(0, text.find_first_not_of("0123456789abcdefABCDEF:"));
  const bool ends_word = ipv6.size() == text.size() || !IsNameCharacter(text[ipv6.size()]);
  if (ends_word && std::ranges::count(ipv6, ':') > 1 && IsIpAddress(ipv6)) return ipv6;
  const size_t word = std::ranges::find_if_not(text, IsNameCharacter) - text.begin();
  if (word > 0 && text.substr(word).starts_with("://"))
    return text.substr(0, text.find_first_of(" \t\"'<>"));
  // A range of IP addresses has two of them, and a leading dot is not part of a host's name.
  if (const size_t dash = text.find('-'); dash < word && IsIpAddress(text.substr(0, dash)))
    return text.substr(0, dash);
  return text.substr(0, word == 0 || text.starts_with('.') || text.starts_with('-') ? 1 : word);
}

struct Unwrapped {
  std::string surrounding;  // With a mark for each address, and "0" for each number.
  std::vector<std::string> addresses;
};

Unwrapped Unwrap(std::string_view key) {
  // Regular expressions escape dots, and threat reports put them in brackets.
  const std::string text = absl::StrReplaceAll(std::string(key), {{"\\.", "."}, {"[.]", "."}});
  Unwrapped result = {text.size() < key.size() ? "." : ""};
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view token = FirstToken(rest);
    rest.remove_prefix(token.size());
    if (IsAddress(token)) {
      result.addresses.emplace_back(token);
      result.surrounding += kAddressMark;
      continue;
    }
    for (const char c : token) {
      if (!absl::ascii_isdigit(c)) {
        result.surrounding += c;
      } else if (!result.surrounding.ends_with('0')) {
        result.surrounding += '0';
      }
    }
  }
  return result;
}

bool IsConfiguration(std::string_view surrounding, std::string_view address) {
  const auto has_any = [&](std::string_view characters) {
    return surrounding.find_first_of(characters) != std::string_view::npos;
  };
  if (has_any(" \t\"';")) return true;
  // Real keys often mark digests, e-mail addresses and IPv6 addresses, as in "<id@example.com>".
  if (IsDigest(address) || address.find('@') != std::string_view::npos ||
      (IsIpAddress(address) && address.find(':') != std::string_view::npos)) {
    return false;
  }
  const auto has = [&](std::string_view part) {
    return surrounding.find(part) != std::string_view::npos;
  };
  return has_any("^$(){}[]<>+,") || has("=/") || has("||") || has("*://");
}

}  // namespace

void WrappedAddresses::Add(std::string_view key, uint64_t line) {
  if (!MayBeWrapped(key)) return;
  Unwrapped parts = Unwrap(key);
  if (parts.addresses.empty()) return;
  ++candidates_;
  if (IsLikelyAddress(parts.addresses.front()) && parts.addresses.front() != any_.address) {
    if (any_.count == 0)
      any_ = {.line = line, .key = std::string(key), .address = parts.addresses.front()};
    ++any_.count;
  }
  if (groups_.size() == kMaxGroups && !groups_.contains(parts.surrounding)) return;

  Group& group = groups_[std::move(parts.surrounding)];
  if (group.first.count++ == 0) {
    group.first.line = line;
    group.first.key = key;
    group.first_addresses = parts.addresses;
  }
  const auto [first, own] = std::ranges::mismatch(group.first_addresses, parts.addresses);
  if (first == group.first_addresses.end() || own == parts.addresses.end()) return;
  if (group.first.address.empty()) group.first.address = *first;
  if (IsLikelyAddress(*own)) ++group.likely_addresses;
}

std::optional<WrappedAddresses::Finding> WrappedAddresses::Find() const {
  // A syntax may have a few kinds of lines, such as one for IPv4 and one for IPv6.
  constexpr uint64_t kMaxKinds = 10;
  std::optional<Finding> found;
  uint64_t count = 0;
  for (const auto& [surrounding, group] : groups_) {
    const Finding& first = group.first;
    if (first.address.empty() || first.count * kMaxKinds < candidates_) continue;
    const bool has_syntax = IsConfiguration(surrounding, first.address);
    const bool has_addresses = 4 * group.likely_addresses >= first.count;
    if (!has_syntax && !has_addresses) continue;
    count += first.count;
    if (found && found->count >= first.count) continue;
    found = first;
    found->is_configuration = has_syntax && has_addresses;
  }
  if (found) found->count = count;
  return found;
}

}  // namespace plbf
