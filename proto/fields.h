// Copies structs to and from the protobuf fields with the same names. See option_tables.h and
// result_tables.h in core/filter.

#ifndef PLBF_PROTO_FIELDS_H_
#define PLBF_PROTO_FIELDS_H_

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <type_traits>

#include <absl/status/status.h>
#include <absl/strings/ascii.h>
#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>
#include <google/protobuf/reflection.h>
#include <google/protobuf/util/time_util.h>

#include "core/filter/names.h"
#include "core/filter/result_tables.h"
#include "core/status/status.h"
#include "proto/translate.h"

namespace plbf::fields {

using google::protobuf::EnumDescriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Timestamp;
using google::protobuf::util::TimeUtil;
using TimePoint = std::chrono::system_clock::time_point;

// Finds "fast-pp" as FAST_PP, or after a prefix, as in ALGORITHM_FAST_PP.
template <typename Enum>
int NumberOf(Enum value, const EnumDescriptor& type) {
  std::string suffix = absl::AsciiStrToUpper(fmt::format("_{}", NameOf(value)));
  std::ranges::replace(suffix, '-', '_');
  for (int i = 0; i < type.value_count(); ++i) {
    if (fmt::format("_{}", type.value(i)->name()).ends_with(suffix)) return type.value(i)->number();
  }
  return 0;
}

template <typename Enum>
std::optional<Enum> ValueOf(int number, const EnumDescriptor& type) {
  for (const auto& [value, name] : NamesOf(Enum{})) {
    if (NumberOf(value, type) == number) return value;
  }
  return std::nullopt;
}

template <typename Table, typename Struct>
void Write(const Table& table, const Struct& values, Message& message);
// Leaves a member unchanged if its field is not set. An unknown value of an enum also leaves it
// unchanged, and gives an error after the other fields have been read.
template <typename Table, typename Struct>
absl::Status Read(const Table& table, const Message& message, Struct& values);

template <typename Value>
void Set(const Value& value, const FieldDescriptor* field, Message& message) {
  const auto& reflection = *message.GetReflection();
  if constexpr (OptionalValue<Value>) {
    if (value) Set(*value, field, message);
  } else if constexpr (SettingValue<Value>) {
    if (value.given()) Set(value.value(), field, message);
  } else if constexpr (ListValue<Value>) {
    using Element = Value::value_type;
    for (const Element& element : value) {
      if constexpr (HasFields<Element>) {
        Write(kFieldsOf<Element>, element, *reflection.AddMessage(&message, field));
      } else {
        reflection.GetMutableRepeatedFieldRef<Element>(&message, field).Add(element);
      }
    }
  } else if constexpr (HasFields<Value>) {
    Write(kFieldsOf<Value>, value, *reflection.MutableMessage(&message, field));
  } else if constexpr (std::is_same_v<Value, Position>) {
    reflection.MutableMessage(&message, field)->CopyFrom(ToProto(value));
  } else if constexpr (std::is_same_v<Value, TimePoint>) {
    const std::chrono::nanoseconds time = value.time_since_epoch();
    reflection.MutableMessage(&message, field)
        ->CopyFrom(TimeUtil::NanosecondsToTimestamp(time.count()));
  } else if constexpr (std::is_enum_v<Value>) {
    reflection.SetEnumValue(&message, field, NumberOf(value, *field->enum_type()));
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
absl::Status Get(const Message& message, const FieldDescriptor* field, Value& value) {
  const auto& reflection = *message.GetReflection();
  if constexpr (OptionalValue<Value>) {
    return Get(message, field, value.emplace());
  } else if constexpr (SettingValue<Value>) {
    auto given = value.value();
    PLBF_RETURN_IF_ERROR(Get(message, field, given));
    value = given;
  } else if constexpr (ListValue<Value>) {
    using Element = Value::value_type;
    for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
      if constexpr (HasFields<Element>) {
        PLBF_RETURN_IF_ERROR(Read(kFieldsOf<Element>,
                                  reflection.GetRepeatedMessage(message, field, i),
                                  value.emplace_back()));
      } else {
        value.push_back(reflection.GetRepeatedFieldRef<Element>(message, field).Get(i));
      }
    }
  } else if constexpr (HasFields<Value>) {
    return Read(kFieldsOf<Value>, reflection.GetMessage(message, field), value);
  } else if constexpr (std::is_same_v<Value, Position>) {
    value = FromProto(static_cast<const v1::Position&>(reflection.GetMessage(message, field)));
  } else if constexpr (std::is_same_v<Value, TimePoint>) {
    const auto& time = static_cast<const Timestamp&>(reflection.GetMessage(message, field));
    value = TimePoint(std::chrono::nanoseconds(TimeUtil::TimestampToNanoseconds(time)));
  } else if constexpr (std::is_enum_v<Value>) {
    const int number = reflection.GetEnumValue(message, field);
    const std::optional<Value> known = ValueOf<Value>(number, *field->enum_type());
    if (!known) {
      return InvalidArgument("{} is {}, which this server does not know; leave it unset",
                             field->name(), number);
    }
    value = *known;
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

template <typename Table, typename Struct>
void Write(const Table& table, const Struct& values, Message& message) {
  ForEachField(table, [&](const auto& entry) {
    const auto* field = message.GetDescriptor()->FindFieldByName(std::string(entry.name));
    Set(values.*entry.member, field, message);
  });
}

template <typename Table, typename Struct>
absl::Status Read(const Table& table, const Message& message, Struct& values) {
  absl::Status status;
  ForEachField(table, [&](const auto& entry) {
    const auto* field = message.GetDescriptor()->FindFieldByName(std::string(entry.name));
    // HasField() is false for a plain field that is zero, but only an enum's zero means unset.
    const bool may_be_unset = field->has_presence() || field->enum_type() != nullptr;
    if (may_be_unset && !message.GetReflection()->HasField(message, field)) return;
    status.Update(Get(message, field, values.*entry.member));
  });
  return status;
}

}  // namespace plbf::fields

#endif  // PLBF_PROTO_FIELDS_H_
