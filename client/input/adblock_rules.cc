#include "client/input/adblock_rules.h"

#include <algorithm>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "client/input/fields.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr size_t kMaxHeldBytes = size_t{64} << 20;

// A rule with only these options still blocks the entire domain.
constexpr std::string_view kWholeDomainOptions =
    "important all third-party 3p document doc popup dnsrewrite reason";
// An exception with any other option unblocks only some requests.
constexpr std::string_view kWholeExceptionOptions = "important all document doc reason";
// These only help to recognize a rule.
constexpr std::string_view kOtherCommonOptions =
    "badfilter csp domain image media object ping redirect removeparam script stylesheet "
    "subdocument websocket xhr xmlhttprequest ~third-party";

std::string_view OptionName(std::string_view option) { return option.substr(0, option.find('=')); }

// Splits at commas, except in a quoted value such as reason="ads, tracking", or after a backslash.
std::vector<std::string_view> SplitOptions(std::string_view text) {
  std::vector<std::string_view> options;
  while (!text.empty()) {
    size_t end = 0;
    for (bool quoted = false; end < text.size() && (quoted || text[end] != ','); ++end) {
      if (text[end] == '"') quoted = !quoted;
      if (text[end] == '\\') ++end;
    }
    options.push_back(Trim(text.substr(0, end)));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return options;
}

// Returns the domain of a pattern such as "||example.com^", or an empty string if the pattern
// matches less than a domain.
std::string_view DomainOfPattern(std::string_view pattern) {
  if (!pattern.starts_with("||")) return {};
  std::string_view domain = pattern.substr(2);
  if (domain.ends_with("^|")) domain.remove_suffix(1);
  if (domain.ends_with('^')) domain.remove_suffix(1);
  return IsHostName(domain) || IsIpAddress(domain) ? domain : std::string_view();
}

// Lists for DNS blockers also unblock a name without its subdomains, as in "|example.com^|".
std::string DomainOfException(std::string_view pattern) {
  const bool one_name = !pattern.starts_with("||") && pattern.find('^') != std::string_view::npos;
  return std::string(DomainOfPattern(fmt::format("{}{}", one_name ? "|" : "", pattern)));
}

// Such as "example.com,example.org##.banner".
bool IsCosmeticRule(std::string_view line) {
  const size_t mark = line.find('#');
  if (mark == std::string_view::npos || !StartsWithCosmeticMark(line.substr(mark))) return false;
  if (mark == 0) return line.starts_with("##.") || line.starts_with("##[");
  const std::string_view domains = line.substr(0, mark);
  return domains.find('.') != std::string_view::npos &&
         domains.find_first_of(" /?@") == std::string_view::npos;
}

}  // namespace

bool IsAdblockHeader(std::string_view line) { return Lowercase(line.substr(0, 8)) == "[adblock"; }

bool IsAdblockRule(std::string_view line) {
  if (line.starts_with("||") || line.starts_with("@@|") || line.starts_with("|http") ||
      IsCosmeticRule(line)) {
    return true;
  }
  const size_t dollar = line.rfind('$');
  if (dollar == std::string_view::npos || IsAddress(line)) return false;
  const std::string_view options = line.substr(dollar + 1);
  const std::string_view first = options.substr(0, options.find_first_of(",="));
  return IsWordOf(kWholeDomainOptions, first) || IsWordOf(kOtherCommonOptions, first);
}

absl::Status AdblockRules::AddRule(std::string_view rule, Excerpt where) {
  ReadingNotes& notes = keys_.file().notes();
  PLBF_RETURN_IF_ERROR(keys_.CheckBlocklistLine(where));
  const bool is_exception = rule.starts_with("@@");
  if (is_exception && keys_.options().entries == Entries::kBlocked) {
    keys_.SkipException(where);
    return absl::OkStatus();
  }
  const std::string_view pattern = TakeWord(rule, "$");
  const std::string domain =
      is_exception ? DomainOfException(pattern.substr(2)) : std::string(DomainOfPattern(pattern));
  std::vector<std::string_view> options = SplitOptions(rule);
  const bool cancels = std::erase(options, "badfilter") > 0;
  const auto covers_all = [&](std::string_view option) {
    return IsWordOf(is_exception ? kWholeExceptionOptions : kWholeDomainOptions,
                    OptionName(option));
  };
  if (domain.empty() || !std::ranges::all_of(options, covers_all)) {
    notes.SkipEntry(is_exception ? "narrower exception" : "other rule", where);
    return absl::OkStatus();
  }
  keys_.NoteSubdomainRule();
  std::ranges::sort(options);
  std::string text =
      fmt::format("{}${}{}", domain, fmt::join(options, ","), is_exception ? "@@" : "");
  if (!cancels) return Hold({std::move(text), domain.size(), where.line, is_exception});
  notes.Count("applied", "$badfilter rule", where);
  cancelled_bytes_ += sizeof(std::string) + text.size();
  if (cancelled_bytes_ < kMaxHeldBytes) cancelled_.insert(std::move(text));
  return absl::OkStatus();
}

absl::Status AdblockRules::Finish() {
  while (!held_.empty()) PLBF_RETURN_IF_ERROR(ReleaseOldest());
  return absl::OkStatus();
}

absl::Status AdblockRules::Hold(HeldKey key) {
  held_bytes_ += key.bytes();
  held_.push_back(std::move(key));
  while (held_bytes_ > kMaxHeldBytes) PLBF_RETURN_IF_ERROR(ReleaseOldest());
  return absl::OkStatus();
}

absl::Status AdblockRules::ReleaseOldest() {
  const HeldKey oldest = std::move(held_.front());
  held_.pop_front();
  held_bytes_ -= oldest.bytes();
  const std::string_view key = std::string_view(oldest.text).substr(0, oldest.key_size);
  if (cancelled_.contains(oldest.text)) {
    keys_.file().notes().Count("skipped", "cancelled rule", {oldest.line, key});
    return absl::OkStatus();
  }
  return oldest.is_exception ? keys_.AddException(key, {oldest.line, key})
                             : keys_.Add(key, oldest.line);
}

}  // namespace plbf
