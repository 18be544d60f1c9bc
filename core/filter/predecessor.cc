#include "core/filter/predecessor.h"

#include <type_traits>

#include "core/filter/option_tables.h"

namespace plbf {
namespace {

template <typename Table, typename Options>
void FillIn(const Table& table, const Options& earlier, Options& options) {
  ForEachField(table, [&](const auto& option) {
    auto& value = options.*option.member;
    using Value = std::remove_reference_t<decltype(value)>;
    bool given = false;
    if constexpr (SettingValue<Value>) {
      given = value.given();
    } else {
      given = value != Value();
    }
    if (!given && option.stored != Stored::kNever) value = earlier.*option.member;
  });
}

}  // namespace

BuildOptions WithRemembered(BuildOptions options, const BuildOptions& earlier) {
  PlanOptions earlier_plan = earlier.plan;
  if (options.plan.fpr || options.plan.bytes) {  // The two are one option: the target.
    earlier_plan.fpr.reset();
    earlier_plan.bytes.reset();
  }
  FillIn(kPlanOptionTable, earlier_plan, options.plan);
  FillIn(kBuildOptionTable, earlier, options);
  return options;
}

}  // namespace plbf
