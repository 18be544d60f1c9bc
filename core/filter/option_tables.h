// The options of a plan and of a build, by name. These tables drive both the translation to
// protobuf and the stored recipe. CONTRIBUTING.md has the steps for adding an option.

#ifndef PLBF_CORE_FILTER_OPTION_TABLES_H_
#define PLBF_CORE_FILTER_OPTION_TABLES_H_

#include <optional>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "plbf/build.h"
#include "plbf/plan.h"
#include "plbf/setting.h"

namespace plbf {

// How a recipe stores an option.
enum class Stored {
  kByName,
  kInFixedField,  // Format version 1 has a field for it. That list of fields never changes.
  kNever,         // It is for one build, or for the filter on one server. No export has it.
};

template <typename Struct, typename Value>
struct Field {
  std::string_view name;
  Value Struct::* member;
  Stored stored = Stored::kByName;  // Only for an option.
};
template <typename Struct, typename Value, typename... Rest>
Field(const char*, Value Struct::*, Rest...) -> Field<Struct, Value>;

inline constexpr std::tuple kPlanOptionTable = {
    Field{"fpr", &PlanOptions::fpr, Stored::kInFixedField},
    Field{"bytes", &PlanOptions::bytes, Stored::kInFixedField},
    Field{"algorithm", &PlanOptions::algorithm, Stored::kInFixedField},
    Field{"segments", &PlanOptions::segments},
    Field{"regions", &PlanOptions::regions, Stored::kInFixedField},
    Field{"order", &PlanOptions::order, Stored::kInFixedField},
    Field{"estimate", &PlanOptions::estimate, Stored::kInFixedField},
    Field{"backup", &PlanOptions::backup, Stored::kInFixedField},
    Field{"max_region_fpr", &PlanOptions::max_region_fpr, Stored::kInFixedField},
};

inline constexpr std::tuple kBuildOptionTable = {
    Field{"score_tolerance", &BuildOptions::score_tolerance, Stored::kInFixedField},
    Field{"model_id", &BuildOptions::model_id, Stored::kInFixedField},
    Field{"ignore_case", &BuildOptions::ignore_case, Stored::kInFixedField},
    Field{"replan", &BuildOptions::replan},
    Field{"key_type", &BuildOptions::key_type},
    Field{"learn_from_traffic", &BuildOptions::learn_from_traffic, Stored::kNever},
    Field{"no_keys", &BuildOptions::no_keys, Stored::kNever},
    Field{"if_absent", &BuildOptions::if_absent, Stored::kNever},
    Field{"forget_traffic", &BuildOptions::forget_traffic, Stored::kNever},
    Field{"reset", &BuildOptions::reset, Stored::kNever},
};

inline constexpr std::tuple kShrinkOptionTable = {
    Field{"min_keys", &ShrinkOptions::min_keys, Stored::kNever},
    Field{"min_keys_percent", &ShrinkOptions::min_keys_percent, Stored::kNever},
    Field{"accept_shrink", &ShrinkOptions::accept_shrink, Stored::kNever},
};

template <typename Table, typename Visit>
void ForEachField(const Table& table, const Visit& visit) {
  std::apply([&](const auto&... field) { (visit(field), ...); }, table);
}

template <typename Value>
concept OptionalValue = std::is_same_v<Value, std::optional<typename Value::value_type>>;

template <typename Value>
concept ListValue = std::is_same_v<Value, std::vector<typename Value::value_type>>;

template <typename Value>
concept SettingValue = std::is_same_v<Value, Setting<decltype(std::declval<Value>().value())>>;

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_OPTION_TABLES_H_
