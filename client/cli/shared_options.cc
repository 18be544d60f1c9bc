#include "client/cli/shared_options.h"

#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>
#include <absl/time/time.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "client/input/key_form.h"
#include "core/filter/names.h"

namespace plbf {
namespace {

constexpr auto kHeaderRows = std::to_array<Named<HeaderRow>>(
    {{HeaderRow::kAuto, "auto"}, {HeaderRow::kYes, "yes"}, {HeaderRow::kNo, "no"}});

template <typename Enum, typename Names>
void DeclareChoice(Arguments& arguments, const std::string& name, Enum& value, const Names& names,
                   const std::string& help) {
  std::string choices;
  std::string fallback;
  for (const auto& [choice, word] : names) {
    choices.append(choices.empty() ? "" : "|").append(word);
    if (choice == value) fallback = word;
  }
  const auto parse = [&value, names](const std::string& text) {
    for (const auto& [choice, word] : names) {
      if (word != text) continue;
      value = choice;
      return true;
    }
    return false;
  };
  arguments.Parsed(name, choices, choices, parse,
                   fallback.empty() ? help : help + " (default: " + fallback + ")");
}

}  // namespace

void DeclareCount(Arguments& arguments, const std::string& name, std::optional<uint32_t>& value,
                  const std::string& help) {
  const auto parse = [&value](const std::string& text) {
    const std::optional<uint64_t> count = ParseCount(text);
    value = count;
    return count && *count <= std::numeric_limits<uint32_t>::max();
  };
  arguments.Parsed(name, "N", "a whole number below 2^32", parse, help);
}

void DeclareFilterName(Arguments& arguments, std::string& name) {
  arguments.Text("NAME", "", name, "The filter");
  arguments.Require("NAME");
}

void DeclareBuildId(Arguments& arguments, std::string& id) {
  arguments.Text("BUILD", "", id, "An id from `plbf builds` or `plbf build --no-wait`");
  arguments.Require("BUILD");
}

void DeclarePlanOptions(Arguments& arguments, PlanOptions& options) {
  DeclareNumber(arguments, "--fpr", options.fpr, "The target false-positive rate (default: 0.01)");
  arguments.Parsed(
      "--bytes", "SIZE", "a size such as 50000 or 2MiB",
      [&options](const std::string& text) { return (options.bytes = ParseSize(text)).has_value(); },
      "A size budget instead of --fpr: get the lowest rate that fits");
  arguments.Exclude("--fpr", "--bytes");
  DeclareChoice(arguments, "--algorithm", options.algorithm, NamesOf(Algorithm{}),
                "How the planner searches for the best regions");
  DeclareCount(
      arguments, "--segments", options.segments,
      "How many equal parts the score range is cut into (default: 1000, or a histogram's rows)");
  DeclareCount(arguments, "--regions", options.regions,
               "The maximum number of regions (default: what gives the best result)");
  DeclareChoice(arguments, "--order", options.order, NamesOf(Order{}),
                "How segments are sorted before they are grouped into regions");
  DeclareChoice(arguments, "--estimate", options.estimate, NamesOf(Estimate{}),
                "With guarded, the plan allows for the sampling error of the non-keys");
  DeclareChoice(arguments, "--backup", options.backup, NamesOf(Backup{}),
                "The kind of backup filter that holds each region's keys");
  DeclareNumber(
      arguments, "--max-region-fpr", options.max_region_fpr,
      "The highest rate that a region may have, which bounds the rate on any traffic (default: 1)");
}

void DeclareReplan(Arguments& arguments, Setting<Replan>& replan) {
  DeclareChoice(arguments, "--replan", replan, NamesOf(Replan{}),
                "Whether to plan again when live traffic misses the target");
}

void DeclareKeyType(Arguments& arguments, std::optional<KeyType>& type, const std::string& help) {
  DeclareChoice(arguments, "--key-type", type, NamesOf(KeyType{}), help);
}

void DeclareShrinkOptions(Arguments& arguments, ShrinkOptions& options) {
  const auto parse = [&options](std::string_view text) {
    if (!text.ends_with('%')) return (options.min_keys = ParseCount(text)).has_value();
    options.min_keys_percent = ParseNumber(text.substr(0, text.size() - 1));
    const double percent = options.min_keys_percent.value_or(-1);
    return percent >= 0 && percent <= 100;
  };
  arguments.Parsed("--min-keys", "N|P%", "a count such as 10000, or a percentage up to 100%", parse,
                   "Refuse to give a source fewer keys than N, or than P% of what it has. The "
                   "filter remembers this, and 0 turns it off (default: 50%)");
  arguments.Flag(
      "--accept-shrink", options.accept_shrink,
      "This version is meant to be smaller, so a percentage in --min-keys does not apply");
}

void DeclareEncoding(Arguments& arguments, std::string& encoding) {
  arguments.Text("--encoding", "ENCODING", encoding,
                 "The file's encoding, such as windows-1252, or `bytes` to read it unchanged "
                 "(default: UTF-8 or UTF-16, detected)");
}

void DeclareKeyFileOptions(Arguments& arguments, KeyFileOptions& options) {
  std::vector<std::pair<std::string, std::string_view>> formats;
  for (const std::string_view name : FormatNames()) formats.emplace_back(name, name);
  DeclareChoice(arguments, "--format", options.format, formats,
                "The format of key files; `list` has a key on each line, and `lines` takes its "
                "bytes exactly");
  arguments.Text("--key-column", "COLUMN", options.columns.key,
                 "The column or field of keys: its name, or its number from 1");
  arguments.Text("--score-column", "COLUMN", options.columns.score,
                 "The column of scores: its name, its number, or `none`");
  DeclareChoice(arguments, "--header", options.header, kHeaderRows,
                "Whether the first row of a table of keys names its columns");
  arguments.Flag("--keep-spaces", options.keep_spaces,
                 "Do not trim the keys of a table, or of a list of free text such as passwords");
  arguments.Text("--member", "PATH", options.member,
                 "Which file to read the keys from, in an archive of several files");
  DeclareEncoding(arguments, options.encoding);
  arguments.Check(
      [&options] {
        return FormatHasColumns(options.format) ||
               (options.columns.key.empty() && !options.columns.selects_score());
      },
      "this --format has no columns to name");
}

void DeclareEntries(Arguments& arguments, Entries& entries) {
  const std::vector<std::pair<Entries, std::string_view>> choices = {
      {entries, "auto"}, {Entries::kExceptions, "exceptions"}, {Entries::kAll, "all"}};
  DeclareChoice(
      arguments, "--entries", entries, choices,
      "What to take from a blocklist: only the exceptions to its rules, or the blocked names too. "
      "By default `allowlist` takes the exceptions, and `inspect` the blocked names");
}

std::optional<uint64_t> ParseSize(std::string_view text) {
  const size_t unit_begin = text.find_last_of("0123456789") + 1;
  std::string unit = Lowercase(Trim(text.substr(unit_begin)));
  const std::string_view digits = text.substr(0, unit_begin);
  if (unit.empty() || unit == "b") return ParseCount(digits);

  const size_t power = std::string_view("kmgtp").find(unit.front());
  unit.erase(0, 1);
  if (power == std::string_view::npos || !(unit.empty() || unit == "b" || unit == "ib")) {
    return std::nullopt;
  }
  const double bytes = ParseNumber(digits).value_or(-1) *
                       std::pow(unit == "b" ? 1000.0 : 1024.0, static_cast<double>(power + 1));
  if (!(bytes >= 0 && bytes < 0x1p64)) return std::nullopt;
  return static_cast<uint64_t>(std::round(bytes));
}

std::optional<std::chrono::milliseconds> ParseDuration(const std::string& text) {
  // Abseil has no unit for days.
  const size_t days_end = text.find('d');
  const bool has_days = days_end != std::string::npos;
  const std::string rest = has_days ? text.substr(days_end + 1) : text;
  absl::Duration days;
  absl::Duration time;
  if (has_days && !absl::ParseDuration(text.substr(0, days_end) + "h", &days)) return std::nullopt;
  if (!rest.empty() && !absl::ParseDuration(rest, &time)) return std::nullopt;
  time += 24 * days;
  if (time <= absl::ZeroDuration() || time == absl::InfiniteDuration()) return std::nullopt;
  return absl::ToChronoMilliseconds(absl::Ceil(time, absl::Milliseconds(1)));
}

std::string FormatPosition(Position position) {
  return fmt::format("{}.{}.{}.{}.{}", position.filter_id, position.offset, position.sequence,
                     position.origin, position.allowlist_revision);
}

std::optional<Position> ParsePosition(const std::string& word) {
  const std::vector<std::string> parts = absl::StrSplit(word, '.');
  std::array<uint64_t, 5> numbers{};
  if (parts.size() < 3 || parts.size() > numbers.size()) return std::nullopt;
  for (size_t i = 0; i < parts.size(); ++i) {
    if (!absl::SimpleAtoi(parts[i], &numbers[i])) return std::nullopt;
  }
  return Position{numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]};
}

}  // namespace plbf
