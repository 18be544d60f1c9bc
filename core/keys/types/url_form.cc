#include "core/keys/types/url_form.h"

#include <algorithm>
#include <array>
#include <functional>
#include <iterator>
#include <optional>
#include <string>
#include <utility>

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include "core/keys/types/ascii.h"
#include "core/keys/types/host_name.h"
#include "core/keys/types/ip_address.h"

namespace plbf {
namespace {

// The tests of a byte are lambdas, so that the loops which take them inline them.
constexpr auto kIsSlash = [](char byte) { return byte == '/' || byte == '\\'; };
constexpr auto kIsPathByte = [](char byte) {
  return byte > ' ' && byte < 0x7f && byte != '#' && byte != '%';
};

// Takes the longest run of bytes that pass `test` off the front of `text`.
template <typename Test>
std::string_view TakeWhile(std::string_view& text, const Test& test) {
  const std::string_view taken(text.begin(), std::ranges::find_if_not(text, test));
  text.remove_prefix(taken.size());
  return taken;
}

// Takes the scheme and its slashes off the front of `url`, and returns whether there were any.
bool TakeScheme(std::string_view& url) {
  constexpr std::array<std::string_view, 5> kWebSchemes = {"http", "https", "ws", "wss", "ftp"};
  std::string_view rest = url;
  std::string scheme(TakeWhile(rest, [](char byte) {
    return absl::ascii_isalnum(byte) || byte == '+' || byte == '-' || byte == '.';
  }));
  absl::AsciiStrToLower(&scheme);

  if (rest.starts_with(':') && std::ranges::find(kWebSchemes, scheme) != kWebSchemes.end()) {
    rest.remove_prefix(1);
    TakeWhile(rest, kIsSlash);  // A browser takes any number of slashes here, even none.
  } else if (const std::string_view mark = scheme.empty() ? "//" : "://"; rest.starts_with(mark)) {
    rest.remove_prefix(mark.size());
  } else {
    return false;
  }
  url = rest;
  return true;
}

// Decodes percent escapes until none is left, in one pass.
std::string Unescape(std::string_view text) {
  std::string out(text);
  if (text.find('%') == std::string_view::npos) return out;
  size_t size = 0;
  for (const char next : text) {
    out[size++] = next;
    while (size >= 3 && out[size - 3] == '%') {
      const int byte = ByteOfHexDigits(out[size - 2], out[size - 1]);
      if (byte < 0) break;
      size -= 2;
      out[size - 1] = static_cast<char>(byte);
    }
  }
  out.resize(size);
  return out;
}

// Escapes every byte that `keep` does not accept.
template <typename Keep>
void AppendEscaped(std::string_view text, const Keep& keep, std::string& out) {
  for (out += TakeWhile(text, keep); !text.empty(); out += TakeWhile(text, keep)) {
    fmt::format_to(std::back_inserter(out), "%{:02X}", static_cast<uint8_t>(text.front()));
    text.remove_prefix(1);
  }
}

// Writes all eight groups, which every language can do alike.
std::string BracketedIpv6(const IpAddress& address) {
  std::string text;
  for (size_t i = 0; i < address.bytes.size(); i += 2) {
    text += fmt::format("{}{:x}", i == 0 ? '[' : ':', address.bytes[i] << 8 | address.bytes[i + 1]);
  }
  return text + ']';
}

// Appends nothing if there is no usable host. Returns false if the host cannot be in an entry.
bool AppendHost(std::string_view escaped, std::string& out) {
  if (escaped.starts_with('[')) {
    const std::optional<IpAddress> address =
        escaped.ends_with(']') ? IpAddress::Parse(escaped.substr(1, escaped.size() - 2))
                               : std::nullopt;
    if (!address || address->is_ipv4) return false;
    out += address->Unmapped().is_ipv4 ? address->Unmapped().ToText() : BracketedIpv6(*address);
    return true;
  }

  const HostName host = HostName::Normalize(Unescape(escaped));
  // A full-width percent sign can make a new escape, which a second pass would decode.
  if (host.text.empty() || Unescape(host.text) != host.text) return false;
  const std::optional<IpAddress> address = IpAddress::ParseLegacyIpv4(host.text);
  AppendEscaped(address ? address->ToText() : host.text, IsHostNameByte, out);
  return !host.has_unusable_label;
}

// Returns 1 for ".", 2 for "..", and otherwise 0. A dot may be escaped once.
int DotsOf(std::string_view segment) {
  int dots = 0;
  for (; dots < 2 && !segment.empty(); ++dots) {
    const bool escaped = segment.starts_with("%2e") || segment.starts_with("%2E");
    if (!escaped && segment.front() != '.') return 0;
    segment.remove_prefix(escaped ? 3 : 1);
  }
  return segment.empty() ? dots : 0;
}

// Returns the path and the query that a browser would request. It resolves ".." before anything is
// unescaped, so that "/a%2Fb/../c" is "/c".
std::string AsRequested(std::string_view path_and_query) {
  std::string_view path = path_and_query.substr(0, path_and_query.find('?'));
  const std::string_view query = path_and_query.substr(path.size());
  std::string out;
  out.reserve(path_and_query.size());
  while (!path.empty()) {
    path.remove_prefix(1);
    const std::string_view segment = TakeWhile(path, std::not_fn(kIsSlash));
    const int dots = DotsOf(segment);
    if (dots == 2 && !out.empty()) out.resize(out.rfind('/'));
    if (dots == 0 || path.empty()) out += '/';
    if (dots == 0) out += segment;
  }
  return out.append(query);
}

// Drops empty segments, and resolves the "." and ".." that unescaping has revealed.
void AppendPath(std::string_view path, std::string& out) {
  const size_t root = out.size();
  out += '/';
  for (TakeWhile(path, kIsSlash); !path.empty(); TakeWhile(path, kIsSlash)) {
    const std::string_view segment = TakeWhile(path, std::not_fn(kIsSlash));
    if (segment == "..") {
      if (out.size() > root + 1) out.resize(out.rfind('/', out.size() - 2) + 1);
    } else if (segment != ".") {
      AppendEscaped(segment, kIsPathByte, out);
      if (!path.empty()) out += '/';
    }
  }
}

// The part of a URL between its scheme and its path.
struct Authority {
  explicit Authority(std::string_view text) {
    user = text.substr(0, text.rfind('@') + 1);
    text.remove_prefix(user.size());
    host = text.substr(0, text.find(':', text.starts_with('[') ? text.find(']') : 0));
    port = text.substr(host.size());
  }

  // False if the text is more likely a pattern or a row of a table, such as "a.example,phishing".
  // As an entry, that would never match, or would cover another site.
  bool IsPlausible() const {
    const auto may_be_in_host = [](char byte) {
      return IsHostNameByte(byte) || byte == '%' || !(absl::ascii_ispunct(byte) || byte == ' ');
    };
    return HasPlausibleUserAndPort() &&
           (host.starts_with('[') || std::ranges::all_of(name(), may_be_in_host));
  }

  bool HasPlausibleUserAndPort() const {
    return user.find_first_of(" ,") == std::string_view::npos &&
           port.find_first_not_of("0123456789", 1) == std::string_view::npos;
  }

  // Whether the text shows by itself that it begins a URL. A word or an e-mail address does not.
  bool NeedsNoScheme() const {
    return user.empty() && port != ":" &&
           (host.starts_with('[') || name().find('.') != std::string_view::npos);
  }

  // The host without a leading wildcard. Safe Browsing also accepts leading spaces.
  std::string_view name() const {
    std::string_view rest = host;
    TakeWhile(rest, [](char byte) { return byte == ' '; });
    return rest.substr(rest.starts_with("*.") ? 2 : 0);
  }

  std::string_view user;  // With its '@'.
  std::string_view host;
  std::string_view port;  // With its ':'.
};

}  // namespace

CanonicalKey CanonicalizeUrl(std::string_view key, TextArena& arena) {
  key = TrimControlsAndSpaces(key);
  std::string cleaned(key.substr(0, key.find('#')));
  std::erase_if(cleaned, [](char byte) { return byte == '\t' || byte == '\r' || byte == '\n'; });

  std::string_view rest = cleaned;
  const bool has_scheme = TakeScheme(rest);
  const Authority authority(
      TakeWhile(rest, [](char byte) { return !kIsSlash(byte) && byte != '?'; }));
  // A tab suggests a row of a table, whose fields have now been joined.
  const bool is_url =
      has_scheme || (authority.NeedsNoScheme() && key.find('\t') == std::string_view::npos);

  std::string url;
  url.reserve(cleaned.size() + 1);
  const bool valid = AppendHost(authority.host, url) && authority.IsPlausible() && is_url;
  if (url.empty()) return {.malformed = true};

  const std::string unescaped = Unescape(AsRequested(rest));
  const std::string_view path_and_query = unescaped;
  const size_t query = std::min(path_and_query.find('?'), path_and_query.size());
  AppendPath(path_and_query.substr(0, query), url);
  AppendEscaped(path_and_query.substr(query), kIsPathByte, url);
  return {arena.Copy(url), !valid};
}

std::optional<std::string> FindHost(std::string_view text, BarePath bare_path) {
  text = TrimControlsAndSpaces(text);
  std::string_view rest = text;
  std::string host;
  if (TakeScheme(rest)) {
    TextArena arena;
    const std::string_view url = CanonicalizeUrl(text, arena).bytes;
    host = url.substr(0, url.find('/'));
  } else {
    const Authority authority(
        TakeWhile(rest, [](char byte) { return !kIsSlash(byte) && byte != '?' && byte != '#'; }));
    // A name can have a slash in a label, as in "5.0/25.2.0.192.in-addr.arpa". Text that could be
    // such a name stays malformed, and so still matches its listed parents.
    const std::string_view end = rest.substr(rest.find_last_of("/\\?#") + 1);
    const bool may_have_path = bare_path == BarePath::kIfUnambiguous &&
                               authority.host.find('.') != std::string_view::npos &&
                               std::ranges::count(end, '.') < 2;
    if (authority.HasPlausibleUserAndPort() && (rest.empty() || may_have_path))
      host = authority.host;
  }
  return host.empty() ? std::nullopt : std::optional(std::move(host));
}

}  // namespace plbf
