#include <chrono>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include <gtest/gtest.h>

#include "core/filter/names.h"
#include "core/filter/option_tables.h"
#include "core/filter/result_tables.h"
#include "plbf/build.h"
#include "plbf/plan.h"
#include "proto/translate.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

template <typename Table>
std::set<std::string> NamesIn(const Table& table, std::set<std::string> names) {
  ForEachField(table, [&](const auto& option) { names.emplace(option.name); });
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
            NamesIn(kBuildOptionTable, {"plan", "non_key_histogram", "shrink", "drop_sources"}));
  EXPECT_EQ(FieldsOf(*v1::ShrinkOptions::descriptor()), NamesIn(kShrinkOptionTable, {}));
}

template <typename Table, typename Options>
void ExpectEveryEnumValueArrives(const Table& table, const Options& defaults) {
  ForEachField(table, [&]<typename Value>(const Field<Options, Value>& option) {
    if constexpr (std::is_enum_v<Value>) {
      for (const auto& [value, name] : NamesOf(Value{})) {
        Options options = defaults;
        options.*option.member = value;
        EXPECT_EQ(Must(FromProto(Must(ToProto(options)))).*option.member, value) << name;
      }
    }
  });
}

TEST(OptionFields, HaveAValueForEveryValueOfAnEnum) {
  ExpectEveryEnumValueArrives(kPlanOptionTable, PlanOptions());
  ExpectEveryEnumValueArrives(kBuildOptionTable, BuildOptions());
}

TEST(OptionFields, KeepAZeroThatIsNotTheDefault) {
  const BuildOptions sent = {.plan = {.regions = 0, .max_region_fpr = 0}, .score_tolerance = 0};
  const BuildOptions received = Must(FromProto(Must(ToProto(sent))));
  EXPECT_EQ(received.plan.regions, 0);
  EXPECT_EQ(received.plan.max_region_fpr, 0);
  EXPECT_EQ(received.score_tolerance, 0);
  EXPECT_EQ(received.key_type, std::nullopt);
}

template <typename Result, typename Proto>
void ExpectAllFieldsInTheTable(std::set<std::string> others = {}) {
  EXPECT_EQ(FieldsOf(*Proto::descriptor()), NamesIn(kFieldsOf<Result>, std::move(others)));
}

TEST(ResultFields, AreAllInTheTables) {
  ExpectAllFieldsInTheTable<ScoreRange, v1::ScoreRange>();
  ExpectAllFieldsInTheTable<Region, v1::Region>();
  ExpectAllFieldsInTheTable<Histogram, v1::Histogram>();
  ExpectAllFieldsInTheTable<Plan, v1::Plan>();
  ExpectAllFieldsInTheTable<LiveRate, v1::LiveRate>();
  ExpectAllFieldsInTheTable<FilterInfo, v1::Filter>();
  ExpectAllFieldsInTheTable<SizeAtRate, v1::Analysis::SizeAtRate>();
  ExpectAllFieldsInTheTable<Analysis, v1::Analysis>();
  ExpectAllFieldsInTheTable<VersionInfo, v1::Version>();
  ExpectAllFieldsInTheTable<BuildInfo, v1::Build>({"error"});
}

template <typename Result, typename Enum>
void ExpectEveryValueArrives(Enum Result::* member) {
  for (const auto& [value, name] : NamesOf(Enum{})) {
    Result result;
    result.*member = value;
    EXPECT_EQ(FromProto(ToProto(result)).*member, value) << name;
  }
}

TEST(ResultFields, HaveAValueForEveryValueOfAnEnum) {
  ExpectEveryValueArrives(&FilterInfo::scoring);
  ExpectEveryValueArrives(&FilterInfo::key_type);
  ExpectEveryValueArrives(&FilterInfo::replan);
  ExpectEveryValueArrives(&BuildInfo::state);
  ExpectEveryValueArrives(&BuildInfo::phase);
  EXPECT_EQ(ToProto(BuildInfo{.phase = BuildPhase::kFill}).phase(), v1::Build::FILL);
  EXPECT_EQ(ToProto(Plan{.algorithm = Algorithm::kFast}).algorithm(), v1::ALGORITHM_FAST);
}

TEST(ResultFields, SurviveAValueOfANewerServer) {
  const FilterInfo filter = {
      .name = "a", .regions = {{.score_ranges = {{0, 0}}}}, .position = {1, 2}, .target_fpr = 0};
  v1::Build build = ToProto(BuildInfo{
      .create_time = std::chrono::system_clock::now(), .result = filter, .warnings = {"w"}});
  const BuildInfo known = FromProto(build);
  EXPECT_EQ(ToProto(known).SerializeAsString(), build.SerializeAsString());
  build.mutable_result()->set_scoring(static_cast<v1::Scoring>(99));
  EXPECT_EQ(FromProto(build).result, filter);
  EXPECT_EQ(FromProto(build).warnings, known.warnings);
}

}  // namespace

}  // namespace plbf
