// A response policy zone (RPZ), in the syntax of RFC 1035's zone files. The keys are the names of
// its records, without the zone's own name.

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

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

constexpr uint64_t kMaxRecordLines = 50;
constexpr std::string_view kRecordTypes =
    "a aaaa caa cname dname dnskey ds https mx ns nsec nsec3 nsec3param ptr rrsig soa srv svcb txt";

// Follows a zone's directives and parentheses from line to line.
class ZoneParser {
 public:
  struct Line {
    enum class Kind {
      kComment,
      kAboutZone,  // A directive, a record of the zone itself, or the rest of a long record.
      kRecord,
      kInvalid,
    };

    Kind kind = Kind::kInvalid;
    std::string name;
    std::string target;  // Of a CNAME, which is how a policy names its action.
  };

  Line Parse(std::string_view line) {
    const std::string respaced = WithAsciiSpaces(line);
    const std::string_view text = respaced;
    const bool inherits_name = text.starts_with(' ') || text.starts_with('\t');
    const bool continues = in_parentheses_;
    if (LooksLikeComment(text)) return {Line::Kind::kComment};
    std::string_view rest = Trim(ScanToComment(text));
    if (rest.empty()) return {Line::Kind::kComment};
    if (continues) return {Line::Kind::kAboutZone};
    if (rest.starts_with('$')) return ParseDirective(rest);

    std::string_view after_first = rest;
    if (const std::string_view first = TakeWord(after_first);
        !inherits_name || !(IsTtlOrClass(first) || IsWordOf(kRecordTypes, Lowercase(first)))) {
      name_ = Absolute(first);
      rest = after_first;
    }
    std::string type;
    do {
      type = Lowercase(TakeWord(rest));
    } while (IsTtlOrClass(type));
    if (!IsWordOf(kRecordTypes, type)) return {};
    if (type == "soa") zone_ = name_;
    if (!zone_) zone_ = origin_;
    if (Lowercase(name_) == Lowercase(*zone_)) return {Line::Kind::kAboutZone};
    if (type == "ns" && name_.find('.') == std::string::npos) return {Line::Kind::kAboutZone};
    return {Line::Kind::kRecord, WithoutZone(name_), type == "cname" ? Lowercase(rest) : ""};
  }

  bool in_parentheses() const { return in_parentheses_; }

 private:
  // Returns the text before any comment, and follows the parentheses in it that are not in quotes.
  std::string_view ScanToComment(std::string_view text) {
    bool quoted = false;
    for (size_t i = 0; i < text.size(); ++i) {
      const char c = text[i];
      if (c == '\\') ++i;
      if (c == '"') quoted = !quoted;
      if (quoted) continue;
      if (c == ';' || c == '#') return text.substr(0, i);
      if (c == '(' || c == ')') in_parentheses_ = c == '(';
    }
    return text;
  }

  static bool IsTtlOrClass(std::string_view word) {
    return Lowercase(word) == "in" || (!word.empty() && absl::ascii_isdigit(word.front()) &&
                                       word.find('.') == std::string_view::npos);
  }

  Line ParseDirective(std::string_view text) {
    const std::string directive = Lowercase(TakeWord(text));
    if (directive == "$origin") origin_ = Absolute(TakeWord(text));
    // $INCLUDE and $GENERATE stand for records that would be missing.
    return {directive == "$origin" || directive == "$ttl" ? Line::Kind::kAboutZone
                                                          : Line::Kind::kInvalid};
  }

  std::string Absolute(std::string_view name) const {
    if (name == "@") return origin_;
    if (name.ends_with('.')) return std::string(name.substr(0, name.size() - 1));
    return origin_.empty() ? std::string(name) : fmt::format("{}.{}", name, origin_);
  }

  std::string WithoutZone(const std::string& name) const {
    const bool inside = !zone_->empty() && Lowercase(name).ends_with("." + Lowercase(*zone_));
    return inside ? name.substr(0, name.size() - zone_->size() - 1) : name;
  }

  // These three have no final dot. Most files leave the zone's name to the server, and it is empty.
  std::string origin_;
  std::optional<std::string> zone_;
  std::string name_;
  bool in_parentheses_ = false;
};

using ZoneLine = ZoneParser::Line;

FormFit FitPolicyZone(const FileSample& sample) {
  ZoneParser parser;
  std::vector<ZoneLine> lines;
  for (const HeadLine& line : sample.head) {
    ZoneLine parsed = parser.Parse(line.text);
    if (parsed.kind != ZoneLine::Kind::kComment) lines.push_back(std::move(parsed));
  }
  const auto about_zone = [](const ZoneLine& line) {
    return line.kind == ZoneLine::Kind::kAboutZone;
  };
  const bool is_empty_zone = !lines.empty() && std::ranges::all_of(lines, about_zone) &&
                             sample.file.Peek().find("SOA") != std::string_view::npos;
  // A table of DNS answers has types too, but neither a zone's header nor a policy's actions.
  const auto has_action = [](const ZoneLine& line) {
    return line.target == "." || line.target == "*." || line.target.starts_with("rpz-");
  };
  const bool has_header = !lines.empty() && about_zone(lines.front());
  if (!has_header && std::ranges::none_of(lines, has_action)) return FormFit::kNone;
  std::erase_if(lines, about_zone);
  // In an ordinary zone, the names would be single labels such as "www".
  const auto is_policy = [&](const ZoneLine& line) {
    return has_action(line) || IsAddress(line.name);
  };
  return is_empty_zone || Mostly(lines, is_policy) ? FormFit::kSyntax : FormFit::kNone;
}

absl::Status ReadPolicyZone(const FileSample& /*sample*/, KeySink& keys) {
  LineReader lines(keys.file());
  ZoneParser parser;
  std::string previous;
  uint64_t record_line = 0;
  const auto never_closed = [&] {
    return keys.file().ErrorAt(record_line, "a parenthesis opens here, and is never closed");
  };
  const auto take = [&](std::string_view text) {
    if (!parser.in_parentheses()) record_line = lines.line_number();
    const ZoneLine line = parser.Parse(lines.current().text);
    if (lines.line_number() > record_line + kMaxRecordLines) return never_closed();
    const std::string_view last_label =
        std::string_view(line.name).substr(line.name.rfind('.') + 1);
    if (line.kind == ZoneLine::Kind::kInvalid)
      return lines.Error(
          fmt::format("{} is not a record of a zone; fix or remove it", Quoted(text)));
    if (line.kind != ZoneLine::Kind::kRecord) {
      lines.Count("skipped", line.kind == ZoneLine::Kind::kComment ? "comment" : "header line");
    } else if (last_label.starts_with("rpz-")) {  // It matches an answer's address or a server.
      lines.SkipEntry("other rule");
    } else if (line.target == "rpz-passthru." || line.target == line.name + ".") {
      return keys.AddException(line.name, lines.current());
    } else if (std::exchange(previous, line.name) != line.name) {
      return keys.Add(line.name, lines.line_number());
    }
    return absl::OkStatus();
  };
  PLBF_RETURN_IF_ERROR(
      lines.ForEachEntry([](std::string_view line) { return line.starts_with(';'); }, take));
  return parser.in_parentheses() ? never_closed() : absl::OkStatus();
}

}  // namespace

KeyForm PolicyZoneForm() {
  return {.formats = {"rpz"},
          .description = "a response policy zone",
          .fit = FitPolicyZone,
          .read = ReadPolicyZone,
          .is_blocklist = true};
}

}  // namespace plbf
