#include "core/keys/types/url_form.h"

#include <algorithm>
#include <array>
#include <iterator>
#include <optional>
#include <string>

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
    if (!address) return false;
    out += address->Unmapped().is_ipv4 ? address->Unmapped().ToText() : BracketedIpv6(*address);
    return true;
  }

  const HostName host = HostName::Normalize(Unescape(escaped));
  // A full-width percent sign can make a new escape, which a second pass would decode.
  if (host.text.empty() || Unescape(host.text) != host.text) return false;
  const std::optional<IpAddress> address = IpAddress::ParseLegacyIpv4(host.text);
  AppendEscaped(address ? address->ToText() : host.text, IsHostNameByte, out);
  return !host.has_overlong_label;
}

// Resolves "." and "..", and drops empty segments.
void AppendPath(std::string_view path, std::string& out) {
  const size_t root = out.size();
  out += '/';
  for (TakeWhile(path, kIsSlash); !path.empty(); TakeWhile(path, kIsSlash)) {
    const std::string_view segment = TakeWhile(path, [](char byte) { return !kIsSlash(byte); });
    if (segment == "..") {
      if (out.size() > root + 1) out.resize(out.rfind('/', out.size() - 2) + 1);
    } else if (segment != ".") {
      AppendEscaped(segment, kIsPathByte, out);
      if (!path.empty()) out += '/';
    }
  }
}

// Without a scheme, only a host and a port show that the text is a URL. An e-mail address must not
// become an entry for its whole domain.
bool IsHostAndPort(std::string_view authority, std::string_view host) {
  const auto may_be_in_host = [](char byte) {
    return IsHostNameByte(byte) || byte == '%' || !absl::ascii_isascii(byte);
  };
  if (authority.find('@') != std::string_view::npos) return false;
  const std::string_view port = authority.substr(std::min(host.size() + 1, authority.size()));
  if (host.starts_with("*.")) host.remove_prefix(2);
  return (host.starts_with('[') || std::ranges::all_of(host, may_be_in_host)) &&
         std::ranges::all_of(port, absl::ascii_isdigit);
}

}  // namespace

CanonicalKey CanonicalizeUrl(std::string_view key, TextArena& arena) {
  key = TrimControlsAndSpaces(key);
  std::string cleaned(key.substr(0, key.find('#')));
  std::erase_if(cleaned, [](char byte) { return byte == '\t' || byte == '\r' || byte == '\n'; });

  std::string_view rest = cleaned;
  const bool has_scheme = TakeScheme(rest);
  const std::string_view authority =
      TakeWhile(rest, [](char byte) { return !kIsSlash(byte) && byte != '?'; });
  std::string_view host = authority.substr(authority.rfind('@') + 1);
  host = host.substr(0, host.find(':', host.starts_with('[') ? host.find(']') : 0));

  std::string url;
  url.reserve(cleaned.size() + 1);
  const bool valid = AppendHost(host, url) && (has_scheme || IsHostAndPort(authority, host));
  if (url.empty()) return {.malformed = true};

  const std::string unescaped = Unescape(rest);
  const std::string_view path_and_query = unescaped;
  const size_t query = std::min(path_and_query.find('?'), path_and_query.size());
  AppendPath(path_and_query.substr(0, query), url);
  AppendEscaped(path_and_query.substr(query), kIsPathByte, url);
  return {arena.Copy(url), !valid};
}

}  // namespace plbf
