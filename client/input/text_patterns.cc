#include "client/input/text_patterns.h"

#include <arpa/inet.h>

#include <algorithm>
#include <string>
#include <string_view>

#include <absl/strings/ascii.h>

#include "client/input/fields.h"

namespace plbf {
namespace {

bool IsLetter(char c) { return absl::ascii_isalpha(c) || !absl::ascii_isascii(c); }

template <typename Test>
bool All(std::string_view text, const Test& test) {
  return !text.empty() && std::all_of(text.begin(), text.end(), test);
}

bool IsDigest(std::string_view text) {
  return text.size() >= 32 && All(text, absl::ascii_isxdigit);
}

}  // namespace

bool IsUrl(std::string_view text) {
  const size_t scheme = text.find("://");
  return scheme != std::string_view::npos && All(text.substr(0, scheme), absl::ascii_isalpha);
}

bool IsIpAddress(std::string_view text) {
  const std::string address(text.substr(0, text.find('%')));
  in6_addr parsed{};
  return inet_pton(AF_INET, address.c_str(), &parsed) == 1 ||
         inet_pton(AF_INET6, address.c_str(), &parsed) == 1;
}

bool IsHostName(std::string_view text) {
  if (text.ends_with('.')) text.remove_suffix(1);
  const size_t dot = text.rfind('.');
  const auto allowed = [](char c) {
    return IsLetter(c) || absl::ascii_isdigit(c) || c == '.' || c == '-' || c == '_';
  };
  return dot != std::string_view::npos && dot > 0 && dot + 2 < text.size() &&
         IsLetter(text[dot + 1]) && All(text, allowed);
}

bool IsAddress(std::string_view text) {
  if (IsUrl(text)) return true;
  if (text.find_first_of(kBlanks) != std::string_view::npos) return false;
  std::string_view host = text.substr(0, text.find_first_of("/?"));
  if (IsIpAddress(host)) return true;
  host = host.substr(0, host.find(':'));
  if (host.find_first_of(",;|\"") == std::string_view::npos) host.remove_prefix(host.find('@') + 1);
  if (host.starts_with("*.")) host.remove_prefix(2);
  return IsHostName(host) || IsIpAddress(host) || IsDigest(host);
}

bool IsCountedDigest(std::string_view text) {
  const size_t colon = text.find(':');
  return colon != std::string_view::npos && IsDigest(text.substr(0, colon)) &&
         All(text.substr(colon + 1), absl::ascii_isdigit);
}

bool LooksLikeComment(std::string_view line) {
  line = Trim(line);
  if (line.starts_with("// ") || line == "//") return true;
  if (line.starts_with(';')) return line == ";" || line.starts_with("; ");
  if (!line.starts_with('#') && !line.starts_with('!')) return false;
  return line.find_first_of(kBlanks) != std::string_view::npos ||
         line.substr(1).starts_with("\u00a0") || All(line, absl::ascii_ispunct);
}

std::string_view WithoutTrailingComment(std::string_view line) {
  for (size_t blank = line.find_first_of(kBlanks); blank != std::string_view::npos;
       blank = line.find_first_of(kBlanks, blank + 1)) {
    const std::string_view rest = line.substr(blank + 1);
    if (rest.starts_with('#') || rest.starts_with(';') || rest.starts_with("// ") ||
        rest.starts_with("! ")) {
      return Trim(line.substr(0, blank));
    }
  }
  return line;
}

std::string_view MarkupOf(std::string_view line) {
  const std::string start = absl::AsciiStrToLower(std::string(Trim(line).substr(0, 10)));
  if (start.starts_with("<!doctype ") || start.starts_with("<html")) return "a web page";
  if (start.starts_with("<?xml")) return "XML";
  if (start.starts_with("```")) return "Markdown";
  const bool json = start == "[" || start == "{" || start.starts_with("[\"") ||
                    start.starts_with("[{") || start.starts_with("{\"");
  return json ? "JSON, which can have no comments" : "";
}

bool IsTotal(std::string_view text) {
  if (text.ends_with(':')) text.remove_suffix(1);
  const std::string word = absl::AsciiStrToLower(std::string(text));
  return word == "total" || word == "totals" || word == "grand total" || word == "sum";
}

}  // namespace plbf
