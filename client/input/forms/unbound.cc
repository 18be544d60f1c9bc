// A configuration of Unbound. The keys are the names of `local-zone:` and `local-data:`.

#include <algorithm>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/key_form.h"
#include "client/input/line_reader.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// Takes a word, or a string in single or double quotes, off the front of `line`.
std::string_view TakeUnboundValue(std::string_view& line) {
  if (!line.starts_with('"') && !line.starts_with('\'')) return TakeWord(line);
  const std::string_view quote = line.substr(0, 1);
  line.remove_prefix(1);
  return TakeWord(line, quote);
}

bool IsUnboundSetting(std::string_view line) {
  const size_t colon = line.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-");
  return colon > 0 && colon != std::string_view::npos && line[colon] == ':' && !IsUrl(line);
}

FormFit FitUnbound(const FileSample& sample) {
  const auto has_name = [](std::string_view line) {
    return line.find("local-zone:") != std::string_view::npos || line.starts_with("local-data:");
  };
  return std::ranges::any_of(sample.entries, has_name) && Mostly(sample.entries, IsUnboundSetting)
             ? FormFit::kSyntax
             : FormFit::kNone;
}

class UnboundReader {
 public:
  explicit UnboundReader(KeySink& keys) : keys_(keys), lines_(keys.file()) {}

  absl::Status Run() {
    return lines_.ForEachEntry(IsConfigurationComment, [&](std::string_view line) {
      return TakeLine(WithAsciiSpaces(line));
    });
  }

 private:
  // A line may hold several settings.
  absl::Status TakeLine(std::string_view line) {
    if (IsHostName(line)) return Add(line);
    while (!line.empty() && !IsConfigurationComment(line)) {
      if (!IsUnboundSetting(line))
        return lines_.Error(
            fmt::format("{} is not valid for Unbound; fix or remove it", Quoted(line)));
      const std::string_view setting = TakeWord(line, ":");
      if (setting == "local-zone") {
        const std::string_view name = TakeUnboundValue(line);
        PLBF_RETURN_IF_ERROR(TakeZone(name, TakeWord(line)));
      } else if (setting == "local-data") {
        std::string_view record = Trim(TakeUnboundValue(line));
        PLBF_RETURN_IF_ERROR(Add(TakeWord(record)));
      } else if (setting != "server") {
        lines_.SkipEntry("other setting");
        line = line.substr(0, line.find('#'));
        line.remove_prefix(
            std::min({line.find("local-zone:"), line.find("local-data:"), line.size()}));
      }
    }
    return absl::OkStatus();
  }

  absl::Status TakeZone(std::string_view name, std::string_view type) {
    if (name.find_first_of(kBlanks) != std::string_view::npos)
      return lines_.Error("a quote is never closed");
    if (name.size() > 1 && name.ends_with('.')) name.remove_suffix(1);
    if (Unquoted(type) == "always_transparent" && name != ".")
      return keys_.AddException(name, lines_.current());
    // A zone of these types is resolved as usual, unless it has local data.
    if (!IsWordOf("transparent typetransparent always_transparent nodefault noview",
                  Unquoted(type))) {
      keys_.NoteSubdomainRule();
      return Add(name);
    }
    if (keys_.options().entries == Entries::kBlocked) {
      keys_.SkipException(lines_.current());
    } else {
      lines_.SkipEntry("narrower exception");
    }
    return absl::OkStatus();
  }

  absl::Status Add(std::string_view name) {
    if (name.ends_with('.')) name.remove_suffix(1);
    if (name.empty()) lines_.SkipEntry("catch-all rule");
    // A zone is usually followed by its records.
    if (name.empty() || name == previous_) return absl::OkStatus();
    previous_ = name;
    return keys_.Add(name, lines_.line_number());
  }

  KeySink& keys_;
  LineReader lines_;
  std::string previous_;
};

absl::Status ReadUnbound(const FileSample& /*sample*/, KeySink& keys) {
  return UnboundReader(keys).Run();
}

}  // namespace

KeyForm UnboundForm() {
  return {.formats = {"unbound"},
          .description = "an Unbound configuration",
          .fit = FitUnbound,
          .read = ReadUnbound,
          .is_blocklist = true};
}

}  // namespace plbf
