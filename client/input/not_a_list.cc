#include "client/input/not_a_list.h"

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>

#include <absl/strings/ascii.h>
#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "client/input/fields.h"
#include "client/input/key_columns.h"
#include "client/input/text_patterns.h"

namespace plbf {
namespace {

constexpr size_t kMaxErrorBytes = 4096;
constexpr size_t kMaxErrorLines = 6;

// How the bodies of errors begin: HTTP's reason phrases, and those of common servers and proxies.
constexpr auto kReasons = std::to_array<std::string_view>({"access denied",
                                                           "bad gateway",
                                                           "bad request",
                                                           "file not found",
                                                           "forbidden",
                                                           "gateway time-out",
                                                           "gateway timeout",
                                                           "gone",
                                                           "internal server error",
                                                           "invalid api key",
                                                           "invalid request",
                                                           "could not be found",
                                                           "couldn't find",
                                                           "method not allowed",
                                                           "moved permanently",
                                                           "no healthy upstream",
                                                           "not acceptable",
                                                           "not found",
                                                           "page not found",
                                                           "rate limit exceeded",
                                                           "request timeout",
                                                           "service temporarily unavailable",
                                                           "service unavailable",
                                                           "too many requests",
                                                           "unauthorized",
                                                           "upstream connect error"});

bool IsErrorCode(std::string_view word) {
  const uint64_t code = word.size() == 3 ? ParseCount(word).value_or(0) : 0;
  return code >= 400 && code < 600;
}

// The words that a line of an error begins with, as in "HTTP Error 404: Not Found".
struct ErrorWords {
  bool label = false;  // Such as "error".
  bool code = false;
  bool reason = false;

  static ErrorWords Of(std::string_view line) {
    ErrorWords words;
    const std::string lower = Lowercase(Trim(line));
    std::string_view rest = lower;
    for (std::string_view after = rest; !after.empty(); rest = after) {
      const std::string_view word = TakeWord(after, " :");
      const std::string_view number = word.substr(0, word.find_last_not_of(".,") + 1);
      // Cloudflare's own codes have four digits.
      const bool code =
          IsErrorCode(number) || (words.label && number.size() == 4 && ParseCount(number));
      const bool label = IsWordOf("error http status code", word);
      if (!code && !label && !word.empty() && word != "-") break;
      words.code |= code;
      words.label |= label;
    }
    words.reason = std::ranges::any_of(kReasons, [&](std::string_view phrase) {
      return rest.starts_with(phrase) &&
             (rest.size() == phrase.size() || !absl::ascii_isalnum(rest[phrase.size()]));
    });
    return words;
  }
};

// Such as "Entry not found" and "default backend - 404".
bool MentionsError(std::string_view line) {
  const std::string lower = Lowercase(line);
  const auto is_mentioned = [&](std::string_view phrase) {
    return phrase.find(' ') != std::string_view::npos && lower.find(phrase) != std::string::npos;
  };
  const size_t last_space = line.rfind(' ');
  return std::ranges::any_of(kReasons, is_mentioned) || IsWordOf("Forbidden Unauthorized", line) ||
         (last_space != line.find(' ') && IsErrorCode(line.substr(last_space + 1))) ||
         (IsErrorCode(line.substr(0, 3)) && line.substr(3).starts_with(": ")) ||
         (line.starts_with("<a href=") && line.ends_with("</a>."));  // A redirect.
}

bool IsErrorText(const FileSample& sample) {
  if (sample.head.size() > kMaxErrorLines) return false;
  const std::string_view first = Trim(sample.head.front().text);
  const ErrorWords words = ErrorWords::Of(first);
  const bool alone = sample.head.size() == 1;
  if (words.reason && (words.code || words.label)) return true;
  if (words.code && words.label && alone) return true;
  // The rest could also be a very short list of free text.
  if (sample.options.format == "list" || first.find_first_of("#!;{[") == 0 || IsUrl(first))
    return false;
  return (alone || (std::ranges::count(first, ' ') > 3 &&
                    std::ranges::none_of(sample.entries, IsAddress))) &&
         MentionsError(first);
}

// An API's error is one small object, such as {"message": "Not Found", "status": "404"}.
bool IsErrorObject(std::string_view text) {
  const auto body = nlohmann::json::parse(text, nullptr, /*allow_exceptions=*/false);
  if (!body.is_object()) return false;
  bool says_error = false;
  bool has_reason = false;
  bool has_key = false;
  bool only_status = !body.empty();
  for (const auto& [name, value] : body.items()) {
    const std::string shown = value.is_string() ? value.get<std::string>() : value.dump();
    const bool is_error = HasWordOf("error errors", name);
    const bool is_status = HasWordOf("status code message msg detail title success", name);
    if (!is_error && value.is_structured() && !value.empty()) return false;
    says_error |= is_error && !value.empty() && !shown.empty() && !IsWordOf("false 0", shown);
    has_reason |= is_status && (IsErrorCode(shown) || shown == "error" ||
                                ErrorWords::Of(shown).reason || MentionsError(shown));
    has_key |= IsKeyName(name);
    only_status &= is_status && !value.is_structured() && !IsAddress(shown);
  }
  // The record of a URL may well have a status.
  return has_key ? says_error && has_reason : says_error || has_reason || only_status;
}

// Returns the message for a file whose first line is markup, or an empty string.
std::string_view ComplaintAboutMarkup(std::string_view line, bool is_declared) {
  const std::string start = Lowercase(Trim(line).substr(0, 50));
  std::string_view tag = start;
  if (start.starts_with("<!doctype ") || start.starts_with("<html") ||
      IsWordOf("<head <title <h1", TakeWord(tag, " >"))) {
    return "this looks like a web page, and not a list; check the address that it came from, and "
           "download the raw file";
  }
  if (start.starts_with("<?xml") || start.starts_with("<error>"))
    return "this looks like XML; if it is not an error page, extract the keys into a list first";
  if (start.starts_with("version https://git-lfs."))
    return "this is a Git LFS pointer; fetch the file itself with `git lfs pull`";
  if (is_declared) return "";
  if (start.starts_with("```"))
    return "this looks like Markdown; remove the lines with ``` and any text around them";
  return "";
}

}  // namespace

absl::Status CheckIsAList(const FileSample& sample) {
  const InputFile& file = sample.file;
  if (sample.options.format == "lines" || sample.head.empty()) return absl::OkStatus();

  const HeadLine& top = sample.head.front();
  const bool is_short = file.at_end() && file.Peek().size() <= kMaxErrorBytes;
  if (is_short && (IsErrorText(sample) || IsErrorObject(file.Peek()))) {
    const std::string_view body = file.Peek().substr(0, file.Peek().find_last_not_of("\r\n") + 1);
    return file.Error(
        fmt::format("this is an HTTP error, and not a list, so the download has "
                    "failed: {}",
                    Quoted(body, /*max_bytes=*/200)));
  }
  std::string_view status_line = top.text;
  if (IsWordOf("HTTP/1.0 HTTP/1.1 HTTP/2 HTTP/3", TakeWord(status_line)) &&
      TakeWord(status_line).size() == 3) {
    return file.ErrorAt(top.first,
                        fmt::format("{} begins the headers of an HTTP response; download "
                                    "the body alone",
                                    Quoted(top.text)));
  }

  const auto first = std::ranges::find_if(
      sample.head, [](const HeadLine& line) { return !LooksLikeComment(line.text); });
  if (first == sample.head.end()) return absl::OkStatus();
  const std::string_view complaint =
      ComplaintAboutMarkup(first->text, sample.options.format != kAutoFormat);
  return complaint.empty() ? absl::OkStatus() : file.ErrorAt(first->first, complaint);
}

}  // namespace plbf
