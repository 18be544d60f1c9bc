// The names of the public enums' values, as the command line, JSON, logs and metrics spell them.

#ifndef PLBF_CORE_FILTER_NAMES_H_
#define PLBF_CORE_FILTER_NAMES_H_

#include <array>
#include <optional>
#include <string_view>
#include <utility>

#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"

namespace plbf {

template <typename Enum>
using Named = std::pair<Enum, std::string_view>;

// The argument only picks the overload.
constexpr auto NamesOf(Algorithm /*type*/) {
  return std::to_array<Named<Algorithm>>({{Algorithm::kPlbf, "plbf"},
                                          {Algorithm::kFast, "fast"},
                                          {Algorithm::kFastPlusPlus, "fast-pp"},
                                          {Algorithm::kFastSharp, "fast-sharp"}});
}

constexpr auto NamesOf(Order /*type*/) {
  return std::to_array<Named<Order>>(
      {{Order::kAuto, "auto"}, {Order::kScore, "score"}, {Order::kRatio, "ratio"}});
}

constexpr auto NamesOf(Estimate /*type*/) {
  return std::to_array<Named<Estimate>>(
      {{Estimate::kGuarded, "guarded"}, {Estimate::kPlain, "plain"}});
}

constexpr auto NamesOf(Backup /*type*/) {
  return std::to_array<Named<Backup>>({{Backup::kRibbon, "ribbon"}, {Backup::kBloom, "bloom"}});
}

constexpr auto NamesOf(Scoring /*type*/) {
  return std::to_array<Named<Scoring>>(
      {{Scoring::kNone, "none"}, {Scoring::kCaller, "caller"}, {Scoring::kBuiltIn, "built_in"}});
}

constexpr auto NamesOf(Replan /*type*/) {
  return std::to_array<Named<Replan>>({{Replan::kAuto, "auto"}, {Replan::kOff, "off"}});
}

constexpr auto NamesOf(KeyType /*type*/) {
  return std::to_array<Named<KeyType>>({{KeyType::kBytes, "bytes"},
                                        {KeyType::kDomain, "domain"},
                                        {KeyType::kUrl, "url"},
                                        {KeyType::kIp, "ip"},
                                        {KeyType::kHex, "hex"}});
}

constexpr auto NamesOf(BuildState /*type*/) {
  return std::to_array<Named<BuildState>>({{BuildState::kQueued, "queued"},
                                           {BuildState::kRunning, "running"},
                                           {BuildState::kSucceeded, "succeeded"},
                                           {BuildState::kFailed, "failed"},
                                           {BuildState::kCancelled, "cancelled"}});
}

constexpr auto NamesOf(BuildPhase /*type*/) {
  return std::to_array<Named<BuildPhase>>({{BuildPhase::kQueue, "queue"},
                                           {BuildPhase::kTrain, "train"},
                                           {BuildPhase::kPlan, "plan"},
                                           {BuildPhase::kFill, "fill"},
                                           {BuildPhase::kPersist, "persist"}});
}

template <typename Enum>
constexpr std::string_view NameOf(Enum value) {
  for (const auto& [named, name] : NamesOf(value)) {
    if (named == value) return name;
  }
  return "unknown";
}

template <typename Enum>
constexpr std::string_view NameOf(Setting<Enum> setting) {
  return NameOf(setting.value());
}

template <typename Enum>
constexpr std::optional<Enum> ValueNamed(std::string_view wanted) {
  for (const auto& [value, name] : NamesOf(Enum{})) {
    if (name == wanted) return value;
  }
  return std::nullopt;
}

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_NAMES_H_
