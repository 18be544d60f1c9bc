#include "client/input/address_lines.h"

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include "client/input/adblock_rules.h"
#include "client/input/fields.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr std::string_view kFieldSeparators = " \t,;|";

// The names that every hosts file has for the local machine.
bool IsLocalName(std::string_view name) {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"localhost", "localhost.localdomain", "localhost4", "localhost4.localdomain4", "localhost6",
       "localhost6.localdomain6", "local", "broadcasthost", "ip6-localhost", "ip6-loopback",
       "ip6-localnet", "ip6-mcastprefix", "ip6-allnodes", "ip6-allrouters", "ip6-allhosts",
       "0.0.0.0"});
  return IsOneOf(kNames, name);
}

// The fast path: most lines in a list of addresses have no character that needs further parsing.
bool IsPlain(std::string_view line) {
  bool special = false;
  for (const char c : line) {
    special |= (static_cast<signed char>(c) <= ' ') | (c == ',') | (c == ';') | (c == '|') |
               (c == '#') | (c == '$');
  }
  return !special && absl::ascii_isalnum(line.front());
}

bool HasLikelyAddresses(const FileSample& sample) {
  return 4 * static_cast<size_t>(std::ranges::count_if(sample.entries, IsLikelyAddress)) >=
         sample.entries.size();
}

class AddressLineReader {
 public:
  AddressLineReader(const FileSample& sample, LineReader& lines, AddressDialect dialect,
                    KeySink& keys)
      : lines_(lines),
        dialect_(dialect),
        keys_(keys),
        rules_(keys),
        has_notes_(!dialect.other_lines_are_rules && HasLikelyAddresses(sample)) {}

  absl::Status Run() {
    PLBF_RETURN_IF_ERROR(lines_.ForEachEntry([&](std::string_view line) { return IsComment(line); },
                                             [&](std::string_view line) { return Take(line); }));
    return rules_.Finish();
  }

 private:
  bool IsComment(std::string_view line) const {
    if (absl::ascii_isalnum(line.front())) return false;
    if (LooksLikeComment(line) || IsAdblockHeader(line) || IsCommentedOut(line)) return true;
    const bool marked = line.starts_with('#') || line.starts_with('!') || line.starts_with(';');
    return marked && dialect_.marks_begin_comments && !IsAdblockRule(line);
  }

  absl::Status Take(std::string_view line) {
    if (line.size() < lines_.current().text.size()) lines_.Count("trimmed", "line");
    if (!dialect_.other_lines_are_rules && IsPlain(line)) return Add(line);
    // A space in a URL is part of the key. After a host, any kind of space separates.
    std::string respaced;
    if (!std::ranges::all_of(line, absl::ascii_isascii)) {
      respaced = WithAsciiSpaces(line);
      std::string_view rest = respaced;
      if (IsBareAddress(TakeWord(rest))) line = respaced;
    }

    std::string_view bare = WithoutTrailingComment(line);
    if (has_notes_) bare = WithoutNote(bare);
    std::string_view names = bare;
    const std::string_view first = TakeWord(names);
    if (IsBlockingEntry(bare) ||
        (dialect_.any_ip_begins_entry && IsIpAddress(first) && !names.empty())) {
      return TakeHostNames(names.substr(0, names.find('#')));
    }
    if (IsAdblockRule(bare) ||
        (dialect_.other_lines_are_rules && !IsHostName(bare) && !IsUrl(bare))) {
      return rules_.AddRule(bare, lines_.current());
    }
    if (bare.size() < line.size() && IsAddress(bare)) {
      lines_.Count("cut", "trailing comment");
      line = bare;
    }
    if (line.starts_with('#')) lines_.Count("kept", "'#' line");
    return TakeAddress(line);
  }

  absl::Status TakeHostNames(std::string_view names) {
    PLBF_RETURN_IF_ERROR(keys_.CheckBlocklistLine(lines_.current()));
    has_hosts_entries_ = true;
    while (!names.empty()) {
      const std::string_view name = TakeWord(names);
      if (IsLocalName(name)) {
        lines_.Count("skipped", "local name");
      } else {
        PLBF_RETURN_IF_ERROR(Add(name));
      }
    }
    return absl::OkStatus();
  }

  absl::Status TakeAddress(std::string_view line) {
    // A spreadsheet quotes only the lines that contain a comma.
    if (line.size() > 2 && line.starts_with('"') && line.ends_with('"')) {
      const std::string_view inside = Trim(Unquoted(line));
      if (IsAddress(inside)) return Add(absl::StrReplaceAll(std::string(inside), {{"\"\"", "\""}}));
    }
    std::string_view rest = line;
    std::string_view first = TakeWord(rest, kFieldSeparators);
    // Each of these separators except the tab may be part of a URL's path.
    if (!IsBareAddress(first) && first.find_first_of("/?") != std::string_view::npos) {
      rest = line;
      first = TakeWord(rest, "\t");
    }
    const bool whole = keys_.options().format == "list" || keys_.options().columns.of_non_keys;
    if (whole || first.size() == line.size() || !IsAddress(first)) return Add(line);
    return TakeFirstField(first, rest);
  }

  absl::Status TakeFirstField(std::string_view first, std::string_view rest) {
    const bool two_keys = IsAddress(TakeWord(rest, kFieldSeparators));
    if (!two_keys && !keys_.options().columns.key.empty()) {
      lines_.Count("cut the other fields of", "line");
      return Add(first);
    }
    std::string_view remedy =
        "remove it, or pass --key-column 1 to read only the first field of each line";
    // Columns would cut the entries of a hosts file too.
    if (has_hosts_entries_ || dialect_.marks_begin_comments)
      remedy = "remove it, or put # before it";
    if (two_keys) remedy = "put each key on its own line";
    if (!IsLikelyAddress(first))
      remedy = "remove it, or pass --format list if each entire line is a key";
    return lines_.Error(fmt::format("more text follows {}; {}", Quoted(first), remedy));
  }

  absl::Status Add(std::string_view key) { return rules_.AddKey(key, lines_.line_number()); }

  LineReader& lines_;
  const AddressDialect dialect_;
  const KeySink& keys_;
  AdblockRules rules_;
  // Whether to cut "#text" from "example.com#text". It is not a note in an ad blocker's rules,
  // where it hides part of a page, nor in a list of names such as "john.doe#1".
  const bool has_notes_;
  bool has_hosts_entries_ = false;
};

}  // namespace

bool IsBlockingEntry(std::string_view line) {
  const std::string_view address = TakeWord(line);
  const std::string_view name = TakeWord(line, " \t#");
  const bool nowhere = address == "0" || address == "0.0.0.0" || address.starts_with("127.") ||
                       address == "::" || address == "::1";
  return (nowhere && IsHostName(name)) || (IsLocalName(name) && IsIpAddress(address));
}

absl::Status ReadAddressLines(const FileSample& sample, LineReader& lines, AddressDialect dialect,
                              KeySink& keys) {
  return AddressLineReader(sample, lines, dialect, keys).Run();
}

}  // namespace plbf
