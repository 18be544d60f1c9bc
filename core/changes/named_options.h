// Stores options as pairs of a name and a value. docs/snapshot-format.md describes the bytes.

#ifndef PLBF_CORE_CHANGES_NAMED_OPTIONS_H_
#define PLBF_CORE_CHANGES_NAMED_OPTIONS_H_

#include <cstddef>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>

#include <absl/status/status.h>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/filter/names.h"
#include "core/filter/option_tables.h"

namespace plbf {

inline constexpr size_t kMaxOptionNameBytes = 32;

template <typename Value>
void WriteOptionValue(const Value& value, ByteWriter& writer) {
  if constexpr (OptionalValue<Value>) {
    WriteOptionValue(*value, writer);
  } else if constexpr (SettingValue<Value>) {
    WriteOptionValue(value.value(), writer);
  } else if constexpr (std::is_enum_v<Value>) {
    writer.Text(NameOf(value));  // An enum's names are public, and its numbers are not.
  } else if constexpr (std::is_same_v<Value, std::string>) {
    writer.Text(value);
  } else if constexpr (std::is_same_v<Value, double>) {
    writer.Double(value);
  } else {
    static_assert(std::is_unsigned_v<Value>);
    writer.Varint(value);
  }
}

template <typename Value>
void ReadOptionValue(ByteReader& reader, Value& value) {
  if constexpr (OptionalValue<Value>) {
    ReadOptionValue(reader, value.emplace());
  } else if constexpr (SettingValue<Value>) {
    auto stored = value.value();
    ReadOptionValue(reader, stored);
    value = stored;
  } else if constexpr (std::is_enum_v<Value>) {
    const std::optional<Value> named = ValueNamed<Value>(reader.Text(kMaxOptionNameBytes));
    if (!named) reader.Fail(absl::UnimplementedError("an option has an unknown value"));
    value = named.value_or(value);
  } else if constexpr (std::is_same_v<Value, std::string>) {
    value = reader.Text(reader.remaining());
  } else if constexpr (std::is_same_v<Value, double>) {
    value = reader.Double();
  } else {
    value = static_cast<Value>(reader.Varint(0, std::numeric_limits<Value>::max(), "an option"));
  }
}

// Writes the table's options that are stored by name, except those that have their default value.
template <typename Table, typename Options>
void WriteNamedOptions(const Table& table, const Options& options, ByteWriter& writer) {
  const Options defaults{};
  ForEachField(table, [&](const auto& option) {
    if (option.stored != Stored::kByName || options.*option.member == defaults.*option.member)
      return;
    writer.Text(option.name);
    WriteOptionValue(options.*option.member, writer);
  });
}

// Reads the value of the option with this name. Returns false if the table has no such option.
template <typename Table, typename Options>
bool ReadNamedOption(const Table& table, std::string_view name, ByteReader& reader,
                     Options& options) {
  bool found = false;
  ForEachField(table, [&](const auto& option) {
    if (option.stored != Stored::kByName || option.name != name) return;
    ReadOptionValue(reader, options.*option.member);
    found = true;
  });
  return found;
}

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_NAMED_OPTIONS_H_
