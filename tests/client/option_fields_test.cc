#include <set>
#include <string>

#include <gtest/gtest.h>

#include "core/filter/names.h"
#include "core/filter/option_tables.h"
#include "plbf/build.h"
#include "plbf/plan.h"
#include "proto/translate.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

template <typename Table>
std::set<std::string> NamesIn(const Table& table, std::set<std::string> names) {
  ForEachOption(table, [&](const auto& option) { names.emplace(option.name); });
  return names;
}

std::set<std::string> FieldsOf(const google::protobuf::Descriptor& message) {
  std::set<std::string> names;
  for (int i = 0; i < message.field_count(); ++i) names.emplace(message.field(i)->name());
  return names;
}

// Otherwise an option would be dropped silently.
TEST(OptionFields, AreAllInTheTables) {
  EXPECT_EQ(FieldsOf(*v1::PlanOptions::descriptor()), NamesIn(kPlanOptionTable, {}));
  EXPECT_EQ(FieldsOf(*v1::BuildOptions::descriptor()),
            NamesIn(kBuildOptionTable, {"plan", "non_key_histogram", "shrink"}));
  EXPECT_EQ(FieldsOf(*v1::ShrinkOptions::descriptor()), NamesIn(kShrinkOptionTable, {}));
}

template <typename Table, typename Options>
void ExpectEveryEnumValueArrives(const Table& table, const Options& defaults) {
  ForEachOption(table, [&]<typename Value>(const Option<Options, Value>& option) {
    if constexpr (std::is_enum_v<Value>) {
      for (const auto& [value, name] : NamesOf(Value{})) {
        Options options = defaults;
        options.*option.field = value;
        EXPECT_EQ(Must(FromProto(Must(ToProto(options)))).*option.field, value) << name;
      }
    }
  });
}

TEST(OptionFields, HaveAValueForEveryValueOfAnEnum) {
  ExpectEveryEnumValueArrives(kPlanOptionTable, PlanOptions());
  ExpectEveryEnumValueArrives(kBuildOptionTable, BuildOptions());
}

TEST(OptionFields, AreSentAsTheFirstReleaseSentThem) {
  v1::BuildOptions expected;
  v1::PlanOptions& plan = *expected.mutable_plan();
  plan.set_bytes(9000);
  plan.set_algorithm(v1::ALGORITHM_FAST_PP);
  plan.set_regions(0);
  plan.set_order(v1::ORDER_AUTO);
  plan.set_estimate(v1::ESTIMATE_GUARDED);
  plan.set_backup(v1::BACKUP_BLOOM);
  plan.set_max_region_fpr(1);
  expected.set_score_tolerance(0);
  expected.set_model_id("m");
  expected.set_ignore_case(true);
  const BuildOptions options = {.plan = {.bytes = 9000,
                                         .algorithm = Algorithm::kFastPlusPlus,
                                         .regions = 0,
                                         .backup = Backup::kBloom},
                                .score_tolerance = 0,
                                .model_id = "m",
                                .ignore_case = true};
  EXPECT_EQ(Must(ToProto(options)).SerializeAsString(), expected.SerializeAsString());
  EXPECT_EQ(Must(ToProto(Must(FromProto(expected)))).SerializeAsString(),
            expected.SerializeAsString());
}

}  // namespace

}  // namespace plbf
