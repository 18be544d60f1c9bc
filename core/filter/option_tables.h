// The options of a plan and of a build, by name. These tables drive both the translation to
// protobuf and the stored recipe. CONTRIBUTING.md has the steps for adding an option.

#ifndef PLBF_CORE_FILTER_OPTION_TABLES_H_
#define PLBF_CORE_FILTER_OPTION_TABLES_H_

#include <optional>
#include <string_view>
#include <tuple>
#include <type_traits>

#include "plbf/build.h"
#include "plbf/plan.h"

namespace plbf {

// How a recipe stores an option.
enum class Stored {
  kByName,
  kInFixedField,  // Format version 1 has a field for it. That list of fields never changes.
  kNever,         // It is a setting of the filter on one server or cluster, and no export has it.
};

template <typename Options, typename Value>
struct Option {
  std::string_view name;
  Value Options::* field;
  Stored stored = Stored::kByName;
};

template <typename Options, typename Value, typename... Rest>
Option(const char*, Value Options::*, Rest...) -> Option<Options, Value>;

inline constexpr std::tuple kPlanOptionTable = {
    Option{"fpr", &PlanOptions::fpr, Stored::kInFixedField},
    Option{"bytes", &PlanOptions::bytes, Stored::kInFixedField},
    Option{"algorithm", &PlanOptions::algorithm, Stored::kInFixedField},
    Option{"segments", &PlanOptions::segments, Stored::kInFixedField},
    Option{"regions", &PlanOptions::regions, Stored::kInFixedField},
    Option{"order", &PlanOptions::order, Stored::kInFixedField},
    Option{"estimate", &PlanOptions::estimate, Stored::kInFixedField},
    Option{"backup", &PlanOptions::backup, Stored::kInFixedField},
    Option{"max_region_fpr", &PlanOptions::max_region_fpr, Stored::kInFixedField},
};

inline constexpr std::tuple kBuildOptionTable = {
    Option{"score_tolerance", &BuildOptions::score_tolerance, Stored::kInFixedField},
    Option{"model_id", &BuildOptions::model_id, Stored::kInFixedField},
    Option{"ignore_case", &BuildOptions::ignore_case, Stored::kInFixedField},
    Option{"replan", &BuildOptions::replan},
    Option{"key_type", &BuildOptions::key_type},
    Option{"learn_from_traffic", &BuildOptions::learn_from_traffic, Stored::kNever},
};

inline constexpr std::tuple kShrinkOptionTable = {
    Option{"min_keys", &ShrinkOptions::min_keys, Stored::kNever},
    Option{"min_keys_percent", &ShrinkOptions::min_keys_percent, Stored::kNever},
    Option{"accept_shrink", &ShrinkOptions::accept_shrink, Stored::kNever},
};

template <typename Table, typename Visit>
void ForEachOption(const Table& table, const Visit& visit) {
  std::apply([&](const auto&... option) { (visit(option), ...); }, table);
}

template <typename Value>
concept OptionalValue = std::is_same_v<Value, std::optional<typename Value::value_type>>;

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_OPTION_TABLES_H_
