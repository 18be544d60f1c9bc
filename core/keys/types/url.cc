// URLs. A query looks up the suffixes of its host times the prefixes of its path, as in Google's
// Safe Browsing v4. There are five kinds of host and six kinds of path, and each pair is a level.

#include <algorithm>
#include <array>
#include <string>

#include <absl/strings/ascii.h>

#include "core/keys/key_type.h"
#include "core/keys/types/ip_address.h"
#include "core/keys/types/unicode.h"
#include "core/keys/types/url_form.h"

namespace plbf {
namespace {

// Kinds 0 to 3 are names with two to five labels. Any other host matches only itself.
constexpr size_t kOtherHost = 4;
// Kinds 0 to 3 are "/" and folders down to "/a/b/c/". Any other path covers only itself, with any
// query.
constexpr size_t kOtherPath = 4;
constexpr size_t kPathWithQuery = 5;
constexpr size_t kPathKinds = 6;
constexpr size_t kAbsent = std::string_view::npos;

// Where the host of each kind begins in a canonical URL, and where the path of each kind ends.
struct UrlParts {
  explicit UrlParts(std::string_view url) {
    host_starts.fill(kAbsent);
    path_ends.fill(kAbsent);
    const std::string_view host = url.substr(0, url.find('/'));
    FindHosts(host);
    FindPaths(url, host.size());
  }

  void FindHosts(std::string_view host) {
    const bool is_address =
        !host.empty() && absl::ascii_isdigit(host.back()) && IpAddress::Parse(host);
    size_t dot = is_address ? kAbsent : host.rfind('.');
    for (size_t kind = 0; kind < kOtherHost && dot != kAbsent; ++kind) {
      dot = host.substr(0, dot).rfind('.');
      host_starts[kind] = dot == kAbsent ? 0 : dot + 1;
    }
    if (std::ranges::count(host_starts, 0) == 0) host_starts[kOtherHost] = 0;
  }

  void FindPaths(std::string_view url, size_t path_start) {
    const std::string_view to_query = url.substr(0, url.find('?', path_start));
    size_t slash = to_query.find('/', path_start);
    for (size_t kind = 0; kind < kOtherPath && slash != kAbsent; ++kind) {
      path_ends[kind] = slash + 1;
      slash = to_query.find('/', slash + 1);
    }
    if (std::ranges::count(path_ends, to_query.size()) == 0)
      path_ends[kOtherPath] = to_query.size();
    if (to_query.size() < url.size()) path_ends[kPathWithQuery] = url.size();
  }

  std::array<size_t, kOtherHost + 1> host_starts;
  std::array<size_t, kPathKinds> path_ends;
};

Level UrlLevel(size_t host_kind, size_t path_kind) {
  return static_cast<Level>(host_kind * kPathKinds + path_kind);
}

Level LevelOfUrl(std::string_view canonical) {
  const UrlParts parts(canonical);
  return UrlLevel(std::ranges::find(parts.host_starts, 0) - parts.host_starts.begin(),
                  std::ranges::find(parts.path_ends, canonical.size()) - parts.path_ends.begin());
}

void ListExpressions(std::string_view canonical, const LevelSet& levels, TextArena& /*arena*/,
                     std::vector<Lookup>& lookups) {
  if (canonical.empty()) return;
  const UrlParts parts(canonical);
  for (size_t host = parts.host_starts.size(); host-- > 0;) {
    const size_t start = parts.host_starts[host];
    if (start == kAbsent) continue;
    for (size_t path = kPathKinds; path-- > 0;) {
      const size_t end = parts.path_ends[path];
      const Level level = UrlLevel(host, path);
      if (end != kAbsent && levels.Contains(level))
        lookups.emplace_back(canonical.substr(start, end - start), level);
    }
  }
}

// A host without a dot needs a scheme to be read as a URL again.
std::string UrlToText(std::string_view canonical) {
  const bool needs_scheme = canonical.find_first_of(".[") > canonical.find('/');
  return (needs_scheme ? "http://" : "") + std::string(canonical);
}

constexpr Hierarchy kUrlHierarchy = {.level_of = LevelOfUrl, .list_lookups = ListExpressions};

}  // namespace

const KeyTypeTraits& UrlTraits() {
  static constexpr KeyTypeTraits kTraits = {.noun = "a URL with a host",
                                            .unicode_version = kUnicodeVersion,
                                            .canonicalize = CanonicalizeUrl,
                                            .to_text = UrlToText,
                                            .hierarchy = &kUrlHierarchy};
  return kTraits;
}

}  // namespace plbf
