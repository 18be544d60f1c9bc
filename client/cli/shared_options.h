// Arguments that several commands take.

#ifndef PLBF_CLIENT_CLI_SHARED_OPTIONS_H_
#define PLBF_CLIENT_CLI_SHARED_OPTIONS_H_

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "client/cli/arguments.h"
#include "client/input/fields.h"
#include "client/input/key_file_options.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"

namespace plbf {

void DeclareCount(Arguments& arguments, const std::string& name, std::optional<uint32_t>& value,
                  const std::string& help);
void DeclareFilterName(Arguments& arguments, std::string& name);
void DeclareBuildId(Arguments& arguments, std::string& id);
void DeclarePlanOptions(Arguments& arguments, PlanOptions& options);
void DeclareReplan(Arguments& arguments, Setting<Replan>& replan);
void DeclareKeyType(Arguments& arguments, std::optional<KeyType>& type, const std::string& help);
void DeclareShrinkOptions(Arguments& arguments, ShrinkOptions& options);
void DeclareEncoding(Arguments& arguments, std::string& encoding);
void DeclareKeyFileOptions(Arguments& arguments, KeyFileOptions& options);
// Declares --entries, whose default is the current value of `entries`.
void DeclareEntries(Arguments& arguments, Entries& entries);

// `value` is a double or an optional double. The server checks its range.
template <typename Number>
void DeclareNumber(Arguments& arguments, const std::string& name, Number& value,
                   const std::string& help) {
  const auto parse = [&value](const std::string& text) {
    const std::optional<double> number = ParseNumber(text);
    if (number) value = *number;  // NOLINT(bugprone-optional-value-conversion): it may be a double.
    return number.has_value();
  };
  arguments.Parsed(name, "X", "a number such as 0.01", parse, help);
}

// Parses a byte count with an optional unit. "kB" and "MB" are powers of 1,000; "KiB", "K" and "M"
// are powers of 1,024.
std::optional<uint64_t> ParseSize(std::string_view text);

// Parses a length of time such as "90s", "1h30m" or "7d". It must be above 0, and have a unit.
std::optional<std::chrono::milliseconds> ParseDuration(const std::string& text);

// Formats a position as a single word, which scripts can pass to --min-position.
std::string FormatPosition(Position position);
std::optional<Position> ParsePosition(const std::string& word);

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_SHARED_OPTIONS_H_
