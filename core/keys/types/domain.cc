// Domain names. An entry covers itself and its subdomains, and its level is its number of labels.

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>

#include "core/keys/key_type.h"
#include "core/keys/types/ascii.h"
#include "core/keys/types/host_name.h"
#include "core/keys/types/unicode.h"
#include "core/keys/types/url_form.h"

namespace plbf {
namespace {

constexpr size_t kMaxLabels = 127;  // As in the DNS.

// Whether the name is certainly canonical as it is. Most queries are, so this loop does not branch.
bool IsPlainName(std::string_view name) {
  static constexpr uint8_t kDot = 1;
  static constexpr uint8_t kUnusual = 2;
  static constexpr std::array<uint8_t, 256> kKinds = [] {
    std::array<uint8_t, 256> kinds{};
    kinds.fill(kUnusual);
    for (const char byte : std::string_view("abcdefghijklmnopqrstuvwxyz0123456789-_"))
      kinds[byte] = 0;
    kinds['.'] = kDot;
    return kinds;
  }();

  uint8_t previous = kDot;
  uint8_t faults = 0;
  for (const char byte : name) {
    const uint8_t kind = kKinds[static_cast<uint8_t>(byte)];
    faults |= kind & (previous | kUnusual);  // A dot is a fault after another dot.
    previous = kind;
  }
  return (faults | previous) == 0 && name.size() < 2 * kMaxLabels;
}

size_t CountLabels(std::string_view name) { return std::ranges::count(name, '.') + 1; }

// Other punctuation at the end is left over from a list's syntax, such as a quote or an option.
bool EndsInPlainLabel(std::string_view name) {
  return IsPlainName(name.substr(name.rfind('.') + 1));
}

// A malformed name keeps its labels, so that an odd subdomain still matches its listed parent.
CanonicalKey CanonicalizeDomain(std::string_view key, TextArena& arena) {
  if (IsPlainName(key)) return {key};
  const std::string name = HostName::Normalize(TrimControlsAndSpaces(key)).text;
  const bool valid = EndsInPlainLabel(name) && std::ranges::all_of(name, IsHostNameByte) &&
                     CountLabels(name) <= kMaxLabels;
  return {arena.Copy(name), !valid};
}

std::optional<std::string> FindDomain(std::string_view query) {
  return FindHost(query, BarePath::kIfUnambiguous);
}

Level LevelOfDomain(std::string_view canonical) {
  return static_cast<Level>(std::min(CountLabels(canonical), kMaxLabels));
}

void ListParents(std::string_view canonical, const LevelSet& levels, TextArena& /*arena*/,
                 std::vector<Lookup>& lookups) {
  if (canonical.empty()) return;
  const size_t first = lookups.size();
  size_t end = canonical.size();
  for (Level level = 1; level <= kMaxLabels; ++level) {
    // Unlike string_view::rfind(), this uses vector instructions.
    const auto* dot = static_cast<const char*>(memrchr(canonical.data(), '.', end));
    const size_t start = dot == nullptr ? 0 : dot + 1 - canonical.data();
    if (levels.Contains(level)) lookups.emplace_back(canonical.substr(start), level);
    if (dot == nullptr) break;
    end = start - 1;
  }
  std::reverse(lookups.begin() + first, lookups.end());
}

constexpr Hierarchy kDomainHierarchy = {.level_of = LevelOfDomain,
                                        .list_lookups = ListParents,
                                        .is_top = [](Level labels) { return labels == 1; }};

}  // namespace

const KeyTypeTraits& DomainTraits() {
  static constexpr KeyTypeTraits kTraits = {.noun = "a domain name",
                                            .unicode_version = kUnicodeVersion,
                                            .canonicalize = CanonicalizeDomain,
                                            .find_in_query = FindDomain,
                                            .hierarchy = &kDomainHierarchy};
  return kTraits;
}

}  // namespace plbf
