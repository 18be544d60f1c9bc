#include "client/input/text_patterns.h"

#include <algorithm>
#include <string>
#include <string_view>

#include <absl/strings/ascii.h>

#include "client/input/fields.h"
#include "core/keys/types/ip_address.h"

namespace plbf {
namespace {

bool IsLetter(char c) { return absl::ascii_isalpha(c) || !absl::ascii_isascii(c); }

template <typename Test>
bool All(std::string_view text, const Test& test) {
  return !text.empty() && std::all_of(text.begin(), text.end(), test);
}

}  // namespace

bool IsDigest(std::string_view text) {
  return text.size() >= 32 && All(text, absl::ascii_isxdigit);
}

bool IsUrl(std::string_view text) {
  const size_t scheme = text.find("://");
  return scheme != std::string_view::npos && All(text.substr(0, scheme), absl::ascii_isalpha);
}

bool IsIpAddress(std::string_view text) {
  return IpAddress::Parse(text.substr(0, text.find('%'))).has_value();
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

bool IsLikelyAddress(std::string_view address) {
  if (!IsHostName(address)) return IsAddress(address);
  if (address.ends_with('.')) address.remove_suffix(1);
  const std::string last = Lowercase(address.substr(address.rfind('.') + 1));
  if (last.size() == 2) return !IsWordOf("cc cs db go gz js md py rb sh so ts", last);
  return IsWordOf("com net org info biz xyz top online site shop club example test invalid", last);
}

bool IsBareAddress(std::string_view text) {
  const size_t path = text.find_first_of("/?");
  if (path == std::string_view::npos) return IsAddress(text);
  return IsIpAddress(text.substr(0, path)) && text[path] == '/' &&
         All(text.substr(path + 1), absl::ascii_isdigit);
}

bool HasColonField(std::string_view text) {
  const size_t colon = text.find(':');
  if (colon == std::string_view::npos || !IsBareAddress(text.substr(0, colon))) return false;
  const std::string_view after = text.substr(colon + 1);
  return !All(after.substr(0, after.find_first_of("/?")), absl::ascii_isdigit);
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
         Trim(line.substr(1)).size() < line.size() - 1 || All(line, absl::ascii_ispunct);
}

bool IsConfigurationComment(std::string_view line) {
  return line.starts_with('#') || LooksLikeComment(line);
}

bool IsCommentedOut(std::string_view line) {
  const size_t text = line.find_first_not_of("#!;");
  return text != 0 && text != std::string_view::npos && IsAddress(line.substr(text));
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

std::string_view WithoutNote(std::string_view line) {
  const size_t mark = line.find('#');
  const bool has_note = mark != std::string_view::npos && IsBareAddress(line.substr(0, mark)) &&
                        !StartsWithCosmeticMark(line.substr(mark));
  return has_note ? line.substr(0, mark) : line;
}

bool StartsWithCosmeticMark(std::string_view text) {
  if (!text.starts_with('#')) return false;
  const size_t second = text.find_first_not_of("@?$%", 1);
  return second < text.size() - 1 && text[second] == '#' && text[second + 1] != ' ';
}

bool IsLabel(std::string_view text) {
  return Lowercase(text) == "c2" || All(text, [](char c) {
           return IsLetter(c) || c == ' ' || c == '_' || c == '-' || c == '/';
         });
}

bool IsTotal(std::string_view text) {
  if (text.ends_with(':')) text.remove_suffix(1);
  const std::string word = Lowercase(text);
  return word == "total" || word == "totals" || word == "grand total" || word == "sum";
}

bool IsWordOf(std::string_view words, std::string_view word) {
  while (!words.empty()) {
    if (TakeWord(words) == word) return true;
  }
  return false;
}

bool HasWordOf(std::string_view words, std::string_view name) {
  for (size_t begin = 0, end = 0; begin < name.size(); begin = std::max(end, begin + 1)) {
    for (end = begin; end < name.size() && absl::ascii_isalnum(name[end]); ++end) {
      if (end > begin && absl::ascii_isupper(name[end]) && absl::ascii_islower(name[end - 1]))
        break;
    }
    if (IsWordOf(words, Lowercase(name.substr(begin, end - begin)))) return true;
  }
  return false;
}

}  // namespace plbf
