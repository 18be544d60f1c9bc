#include "client/input/list_reader.h"

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/input_file.h"
#include "client/input/line_reader.h"
#include "client/input/row.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// The names that every hosts file has for the local machine.
constexpr auto kLocalNames = std::to_array<std::string_view>(
    {"localhost", "localhost.localdomain", "localhost4", "localhost4.localdomain4", "localhost6",
     "localhost6.localdomain6", "local", "broadcasthost", "ip6-localhost", "ip6-loopback",
     "ip6-localnet", "ip6-mcastprefix", "ip6-allnodes", "ip6-allrouters", "ip6-allhosts",
     "0.0.0.0"});

// A rule with only these options still blocks the entire domain.
constexpr auto kWholeDomainOptions = std::to_array<std::string_view>(
    {"important", "all", "third-party", "3p", "document", "doc", "popup"});

template <typename Words>
bool IsOneOf(const Words& words, std::string_view word) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

std::string_view TakeWord(std::string_view& text, std::string_view separators) {
  const std::string_view word = text.substr(0, text.find_first_of(separators));
  text = Trim(text.substr(std::min(word.size() + 1, text.size())));
  return word;
}

bool IsBlockingEntry(std::string_view line) {
  const std::string_view address = TakeWord(line, kBlanks);
  const std::string_view name = TakeWord(line, " \t#");
  const bool nowhere = address == "0" || address == "0.0.0.0" || address.starts_with("127.") ||
                       address == "::" || address == "::1";
  return (nowhere && IsHostName(name)) || (IsOneOf(kLocalNames, name) && IsIpAddress(address));
}

bool IsRule(std::string_view line) { return line.starts_with("||") || line.starts_with("@@|"); }

bool IsAdblockHeader(std::string_view line) {
  return NormalizedName(line.substr(0, 8)) == "[adblock";
}

// Returns the domain of a rule such as "||example.com^$important", or an empty string if the rule
// blocks less than a domain.
std::string_view BlockedDomain(std::string_view rule) {
  if (!rule.starts_with("||")) return {};
  std::string_view domain = TakeWord(rule, "$").substr(2);
  if (domain.ends_with("^|")) domain.remove_suffix(1);
  if (domain.ends_with('^')) domain.remove_suffix(1);
  while (!rule.empty()) {
    if (!IsOneOf(kWholeDomainOptions, TakeWord(rule, ","))) return {};
  }
  return IsHostName(domain) || IsIpAddress(domain) ? domain : std::string_view();
}

// The fast path: most lines in a list of addresses have no character that needs further parsing.
bool IsPlain(std::string_view line) {
  bool special = false;
  for (const char c : line)
    special |= (c == ' ') | (c == '\t') | (c == ',') | (c == ';') | (c == '|');
  return !special && absl::ascii_isalnum(line.front());
}

class ListReader {
 public:
  ListReader(LineReader& lines, ListKind kind, bool strict, const KeyVisitor& visit)
      : lines_(lines), file_(lines.file()), kind_(kind), strict_(strict), visit_(visit) {}

  absl::Status Run() {
    const uint64_t header_lines = kind_ == ListKind::kText ? CommentHeaderLines() : 0;
    for (;;) {
      PLBF_ASSIGN_OR_RETURN(const std::optional<LineReader::Line> line, lines_.Next());
      if (!line) return absl::OkStatus();
      const std::string_view text = Trim(line->text);
      if (text.empty()) {
        file_.Count("skipped", "empty line");
      } else if (lines_.line_number() <= header_lines || IsComment(text)) {
        file_.Count("skipped", "comment");
      } else {
        if (text.size() < line->text.size()) file_.Count("trimmed", "line");
        PLBF_RETURN_IF_ERROR(Take(text));
      }
    }
  }

 private:
  // A password may begin with '#', so only a leading block that contains "# words" counts as a
  // header.
  uint64_t CommentHeaderLines() const {
    uint64_t last = 0;
    bool has_words = false;
    for (const HeadLine& line : HeadOf(file_)) {
      const std::string_view text = Trim(line.text);
      const size_t after_marks = text.find_first_not_of('#');
      const bool words = after_marks != std::string_view::npos;
      if (after_marks == 0 || (words && text[after_marks] != ' ')) break;
      has_words |= words;
      last = line.last;
    }
    return has_words ? last : 0;
  }

  bool IsComment(std::string_view line) const {
    if (kind_ == ListKind::kText || absl::ascii_isalnum(line.front())) return false;
    if (LooksLikeComment(line) || IsAdblockHeader(line)) return true;
    const bool marked = line.starts_with('#') || line.starts_with('!') || line.starts_with(';');
    return marked && (kind_ != ListKind::kAddresses || IsAddress(line.substr(1)));
  }

  absl::Status Take(std::string_view line) {
    if (line.starts_with('#')) file_.Count("kept", "'#' line");
    if (kind_ == ListKind::kText || (kind_ == ListKind::kAddresses && IsPlain(line)))
      return visit_(line);

    std::string_view names = line;
    const std::string_view first = TakeWord(names, kBlanks);
    if (IsBlockingEntry(line) ||
        (kind_ == ListKind::kHosts && IsIpAddress(first) && !names.empty())) {
      return TakeHostNames(names.substr(0, names.find('#')));
    }
    const std::string_view bare = WithoutTrailingComment(line);
    if (IsRule(bare) || (kind_ == ListKind::kAdblock && !IsHostName(bare) && !IsUrl(bare))) {
      const std::string_view domain = BlockedDomain(bare);
      if (!domain.empty()) return visit_(domain);
      file_.Count("skipped", "other rule");
      return absl::OkStatus();
    }
    if (bare.size() < line.size() && IsAddress(bare)) {
      file_.Count("cut", "trailing comment");
      line = bare;
    }
    return TakeAddress(line);
  }

  absl::Status TakeHostNames(std::string_view names) {
    while (!names.empty()) {
      const std::string_view name = TakeWord(names, kBlanks);
      if (IsOneOf(kLocalNames, name)) {
        file_.Count("skipped", "local name");
      } else {
        PLBF_RETURN_IF_ERROR(visit_(name));
      }
    }
    return absl::OkStatus();
  }

  absl::Status TakeAddress(std::string_view line) {
    // A spreadsheet quotes only the lines that contain a comma.
    if (line.size() > 2 && line.starts_with('"') && line.ends_with('"')) {
      const std::string_view inside = Trim(line.substr(1, line.size() - 2));
      if (IsAddress(inside))
        return visit_(absl::StrReplaceAll(std::string(inside), {{"\"\"", "\""}}));
    }
    std::string_view rest = line;
    std::string_view first = TakeWord(rest, " \t,;|");
    // Each of these separators except the tab may be part of a URL's path.
    if (first.find_first_of("/?") != std::string_view::npos)
      first = line.substr(0, line.find('\t'));
    if (!strict_ || first.size() == line.size() || !IsAddress(first)) return visit_(line);
    return file_.ErrorAt(
        lines_.line_number(),
        fmt::format(
            "more text follows {}; put each key on its own line, or pass --format list if the "
            "entire line is one key",
            Quoted(first)));
  }

  LineReader& lines_;
  InputFile& file_;
  const ListKind kind_;
  const bool strict_;
  const KeyVisitor& visit_;
};

}  // namespace

ListKind KindOfList(std::span<const HeadLine> head) {
  if (!head.empty() && IsAdblockHeader(head.front().text)) return ListKind::kAdblock;
  std::vector<std::string_view> lines;
  for (const HeadLine& line : head) {
    const std::string_view text = Trim(line.text);
    const bool commented_out = text.starts_with('#') && IsAddress(text.substr(1));
    if (!LooksLikeComment(text) && !commented_out) lines.push_back(WithoutTrailingComment(text));
  }
  if (Mostly(lines, IsBlockingEntry)) return ListKind::kHosts;
  const auto has_domain_rule = [](std::string_view line) { return !BlockedDomain(line).empty(); };
  const auto is_any_rule = [](std::string_view line) {
    return IsRule(line) || line.starts_with('/') || line.find("##") != std::string_view::npos;
  };
  if (std::any_of(lines.begin(), lines.end(), has_domain_rule) && Mostly(lines, is_any_rule))
    return ListKind::kAdblock;
  const auto is_entry = [](std::string_view line) {
    return IsAddress(line) || IsBlockingEntry(line) || IsRule(line);
  };
  return Mostly(lines, is_entry) ? ListKind::kAddresses : ListKind::kText;
}

std::string_view Describe(ListKind kind) {
  if (kind == ListKind::kHosts) return "a hosts file";
  if (kind == ListKind::kAdblock) return "an ad blocker's rules";
  return kind == ListKind::kAddresses ? "a list of addresses" : "a list";
}

absl::Status ReadList(LineReader& lines, ListKind kind, bool strict, const KeyVisitor& visit) {
  return ListReader(lines, kind, strict, visit).Run();
}

}  // namespace plbf
