// Copies options to and from the protobuf fields with the same names. See
// core/filter/option_tables.h.

#ifndef PLBF_PROTO_OPTION_FIELDS_H_
#define PLBF_PROTO_OPTION_FIELDS_H_

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <type_traits>

#include <absl/status/status.h>
#include <absl/strings/ascii.h>
#include <fmt/format.h>
#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>

#include "core/filter/names.h"
#include "core/filter/option_tables.h"
#include "core/status/status.h"

namespace plbf {

namespace option_fields {

using Field = google::protobuf::FieldDescriptor;
using Message = google::protobuf::Message;

// For example, ALGORITHM_FAST_PP for "fast-pp" in the field `algorithm`.
inline int EnumNumberOf(const Field* field, std::string_view value) {
  std::string name = absl::AsciiStrToUpper(fmt::format("{}_{}", field->name(), value));
  std::ranges::replace(name, '-', '_');
  const auto* found = field->enum_type()->FindValueByName(name);
  return found == nullptr ? 0 : found->number();
}

template <typename Value>
void Set(const Value& value, const Field* field, Message& message) {
  const auto& reflection = *message.GetReflection();
  if constexpr (OptionalValue<Value>) {
    if (value) Set(*value, field, message);
  } else if constexpr (std::is_enum_v<Value>) {
    reflection.SetEnumValue(&message, field, EnumNumberOf(field, NameOf(value)));
  } else if constexpr (std::is_same_v<Value, std::string>) {
    reflection.SetString(&message, field, value);
  } else if constexpr (std::is_same_v<Value, double>) {
    reflection.SetDouble(&message, field, value);
  } else if constexpr (std::is_same_v<Value, bool>) {
    reflection.SetBool(&message, field, value);
  } else if constexpr (std::is_same_v<Value, uint32_t>) {
    reflection.SetUInt32(&message, field, value);
  } else {
    reflection.SetUInt64(&message, field, value);
  }
}

template <typename Value>
absl::Status Get(const Message& message, const Field* field, Value& value) {
  const auto& reflection = *message.GetReflection();
  if constexpr (OptionalValue<Value>) {
    return Get(message, field, value.emplace());
  } else if constexpr (std::is_enum_v<Value>) {
    const int number = reflection.GetEnumValue(message, field);
    const auto names = NamesOf(value);
    const auto named = std::ranges::find_if(
        names, [&](const auto& entry) { return EnumNumberOf(field, entry.second) == number; });
    if (named == names.end()) {
      return InvalidArgument("{} is {}, which this server does not know; leave it unset",
                             field->name(), number);
    }
    value = named->first;
  } else if constexpr (std::is_same_v<Value, std::string>) {
    value = reflection.GetString(message, field);
  } else if constexpr (std::is_same_v<Value, double>) {
    value = reflection.GetDouble(message, field);
  } else if constexpr (std::is_same_v<Value, bool>) {
    value = reflection.GetBool(message, field);
  } else if constexpr (std::is_same_v<Value, uint32_t>) {
    value = reflection.GetUInt32(message, field);
  } else {
    value = reflection.GetUInt64(message, field);
  }
  return absl::OkStatus();
}

}  // namespace option_fields

template <typename Table, typename Options>
void SetOptionFields(const Table& table, const Options& options,
                     google::protobuf::Message& message) {
  const Options defaults{};
  ForEachOption(table, [&](const auto& option) {
    // A retried upload must have the same bytes, even if its client was upgraded meanwhile.
    if (option.stored != Stored::kInFixedField && options.*option.field == defaults.*option.field)
      return;
    const auto* field = message.GetDescriptor()->FindFieldByName(std::string(option.name));
    option_fields::Set(options.*option.field, field, message);
  });
}

// An option whose field is not set keeps its value.
template <typename Table, typename Options>
absl::Status GetOptionFields(const Table& table, const google::protobuf::Message& message,
                             Options& options) {
  absl::Status status;
  ForEachOption(table, [&](const auto& option) {
    const auto* field = message.GetDescriptor()->FindFieldByName(std::string(option.name));
    if (!message.GetReflection()->HasField(message, field)) return;
    status.Update(option_fields::Get(message, field, options.*option.field));
  });
  return status;
}

}  // namespace plbf

#endif  // PLBF_PROTO_OPTION_FIELDS_H_
