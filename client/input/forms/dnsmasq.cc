// A configuration of dnsmasq. The keys are the domains of lines such as `address=/example.com/#`.

#include <algorithm>
#include <string_view>

#include <absl/status/status.h>
#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/key_form.h"
#include "client/input/line_reader.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

struct DnsmasqOption {
  static DnsmasqOption Of(std::string_view line) {
    DnsmasqOption option = {Trim(TakeWord(line, "="))};
    option.value = Unquoted(line.substr(0, line.find_first_of(kBlanks)));
    return option;
  }

  bool takes_domains() const {
    return value.starts_with('/') && IsWordOf("address server local ipset nftset", name);
  }
  bool has_domains() const { return takes_domains() && value.rfind('/') > 0; }
  bool has_record() const {
    return IsWordOf("host-record cname", name) && IsHostName(value.substr(0, value.find(',')));
  }
  bool is_valid() const {
    const auto is_allowed = [](char c) { return absl::ascii_isalnum(c) || c == '-'; };
    return !name.empty() && std::ranges::all_of(name, is_allowed);
  }

  std::string_view name;
  std::string_view value;
};

FormFit FitDnsmasq(const FileSample& sample) {
  const auto has_domains = [](std::string_view line) {
    const DnsmasqOption option = DnsmasqOption::Of(line);
    return option.has_domains() || option.has_record();
  };
  const auto is_assignment = [](std::string_view line) {
    const DnsmasqOption option = DnsmasqOption::Of(line);
    return option.is_valid() && !option.value.empty();
  };
  return std::ranges::any_of(sample.entries, has_domains) && Mostly(sample.entries, is_assignment)
             ? FormFit::kSyntax
             : FormFit::kNone;
}

absl::Status TakeDnsmasqLine(std::string_view line, const LineReader& lines, KeySink& keys) {
  const DnsmasqOption option = DnsmasqOption::Of(line);
  if (option.has_record()) {
    // The addresses or the target come after the names.
    std::string_view names = option.value.substr(0, option.value.rfind(','));
    for (std::string_view name; IsHostName(name = TakeWord(names, ","));)
      PLBF_RETURN_IF_ERROR(keys.Add(name, lines.line_number()));
    return absl::OkStatus();
  }
  if (!option.has_domains()) {
    if (IsHostName(line)) return keys.Add(line, lines.line_number());
    if (!option.is_valid() || option.takes_domains())
      return lines.Error(
          fmt::format("{} is not valid for dnsmasq; fix or remove the line", Quoted(line)));
    lines.SkipEntry("other setting");
    return absl::OkStatus();
  }
  const size_t last_slash = option.value.rfind('/');
  // For `server`, '#' stands for the usual servers, which exempts a domain from a wider rule.
  const bool is_exception = option.name != "address" && option.value.substr(last_slash) == "/#";
  for (std::string_view domains = option.value.substr(1, last_slash); !domains.empty();) {
    std::string_view domain = TakeWord(domains, "/");
    if (domain.starts_with('.')) domain.remove_prefix(1);
    if (domain.ends_with('.')) domain.remove_suffix(1);
    if (domain.empty() || domain == "#") {
      lines.SkipEntry("catch-all rule");
    } else if (is_exception) {
      PLBF_RETURN_IF_ERROR(keys.AddException(domain, lines.current()));
    } else {
      keys.NoteSubdomainRule();
      PLBF_RETURN_IF_ERROR(keys.Add(domain, lines.line_number()));
    }
  }
  return absl::OkStatus();
}

absl::Status ReadDnsmasq(const FileSample& /*sample*/, KeySink& keys) {
  LineReader lines(keys.file());
  return lines.ForEachEntry(IsConfigurationComment, [&](std::string_view line) {
    return TakeDnsmasqLine(WithoutTrailingComment(WithAsciiSpaces(line)), lines, keys);
  });
}

}  // namespace

KeyForm DnsmasqForm() {
  return {.formats = {"dnsmasq"},
          .description = "a dnsmasq configuration",
          .fit = FitDnsmasq,
          .read = ReadDnsmasq,
          .is_blocklist = true};
}

}  // namespace plbf
