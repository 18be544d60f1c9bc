// The fields of the public results, by the names that they have in protobuf and in JSON.

#ifndef PLBF_CORE_FILTER_RESULT_TABLES_H_
#define PLBF_CORE_FILTER_RESULT_TABLES_H_

#include <tuple>
#include <type_traits>
#include <vector>

#include "core/filter/option_tables.h"
#include "plbf/analysis.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"
#include "plbf/query.h"

namespace plbf {

template <typename Result>
inline constexpr auto kFieldsOf = std::tuple();

template <>
inline constexpr auto kFieldsOf<ScoreRange> =
    std::tuple{Field{"low", &ScoreRange::low}, Field{"high", &ScoreRange::high}};

template <>
inline constexpr auto kFieldsOf<Region> = std::tuple{
    Field{"score_ranges", &Region::score_ranges},
    Field{"fpr", &Region::fpr},
    Field{"key_share", &Region::key_share},
    Field{"backup_bits", &Region::backup_bits},
};

template <>
inline constexpr auto kFieldsOf<Histogram> =
    std::tuple{Field{"keys", &Histogram::keys}, Field{"non_keys", &Histogram::non_keys}};

template <>
inline constexpr auto kFieldsOf<Plan> = std::tuple{
    Field{"algorithm", &Plan::algorithm},
    Field{"order", &Plan::order},
    Field{"segments", &Plan::segments},
    Field{"expected_fpr", &Plan::expected_fpr},
    Field{"backup_bits", &Plan::backup_bits},
    Field{"unlearned_fpr", &Plan::unlearned_fpr},
    Field{"unlearned_bits", &Plan::unlearned_bits},
    Field{"plan_seconds", &Plan::plan_seconds},
    Field{"regions", &Plan::regions},
    Field{"warnings", &Plan::warnings},
};

template <>
inline constexpr auto kFieldsOf<LiveRate> = std::tuple{
    Field{"observed_fpr", &LiveRate::observed_fpr}, Field{"blind_share", &LiveRate::blind_share}};

template <>
inline constexpr auto kFieldsOf<SourceInfo> = std::tuple{
    Field{"name", &SourceInfo::name},
    Field{"key_count", &SourceInfo::key_count},
    Field{"build_time", &SourceInfo::build_time},
};

template <>
inline constexpr auto kFieldsOf<SourceChange> = std::tuple{
    Field{"name", &SourceChange::name},
    Field{"gained", &SourceChange::gained},
    Field{"lost", &SourceChange::lost},
};

template <>
inline constexpr auto kFieldsOf<Explanation> = std::tuple{
    Field{"match", &Explanation::match},
    Field{"sources", &Explanation::sources},
    Field{"expire_time", &Explanation::expire_time},
    Field{"note", &Explanation::note},
    Field{"added_by", &Explanation::added_by},
    Field{"add_time", &Explanation::add_time},
    Field{"allowed_by", &Explanation::allowed_by},
};

template <>
inline constexpr auto kFieldsOf<FilterInfo> = std::tuple{
    Field{"name", &FilterInfo::name},
    Field{"version", &FilterInfo::version},
    Field{"damage", &FilterInfo::damage},
    Field{"key_count", &FilterInfo::key_count},
    Field{"size_bytes", &FilterInfo::size_bytes},
    Field{"model_bytes", &FilterInfo::model_bytes},
    Field{"expected_fpr", &FilterInfo::expected_fpr},
    Field{"scoring", &FilterInfo::scoring},
    Field{"score_tolerance", &FilterInfo::score_tolerance},
    Field{"model_id", &FilterInfo::model_id},
    Field{"key_type", &FilterInfo::key_type},
    Field{"ignore_case", &FilterInfo::ignore_case},
    Field{"stray_key_count", &FilterInfo::stray_key_count},
    Field{"pending_changes", &FilterInfo::pending_changes},
    Field{"max_pending_changes", &FilterInfo::max_pending_changes},
    Field{"has_records", &FilterInfo::has_records},
    Field{"position", &FilterInfo::position},
    Field{"live", &FilterInfo::live},
    Field{"target_fpr", &FilterInfo::target_fpr},
    Field{"worst_fpr", &FilterInfo::worst_fpr},
    Field{"measured_fpr", &FilterInfo::measured_fpr},
    Field{"measured_non_keys", &FilterInfo::measured_non_keys},
    Field{"replan", &FilterInfo::replan},
    Field{"replan_count", &FilterInfo::replan_count},
    Field{"cautious", &FilterInfo::cautious},
    Field{"learn_from_traffic", &FilterInfo::learn_from_traffic},
    Field{"rate_warning", &FilterInfo::rate_warning},
    Field{"min_keys", &FilterInfo::min_keys},
    Field{"min_keys_percent", &FilterInfo::min_keys_percent},
    Field{"last_full_version", &FilterInfo::last_full_version},
    Field{"shrink_warning", &FilterInfo::shrink_warning},
    Field{"allowlist_size", &FilterInfo::allowlist_size},
    Field{"sources", &FilterInfo::sources},
    Field{"regions", &FilterInfo::regions},
};

template <>
inline constexpr auto kFieldsOf<SizeAtRate> =
    std::tuple{Field{"fpr", &SizeAtRate::fpr}, Field{"bytes", &SizeAtRate::bytes}};

template <>
inline constexpr auto kFieldsOf<Analysis> =
    std::tuple{Field{"filter", &Analysis::filter}, Field{"histogram", &Analysis::histogram},
               Field{"sizes", &Analysis::sizes}};

template <>
inline constexpr auto kFieldsOf<VersionInfo> = std::tuple{
    Field{"version", &VersionInfo::version},
    Field{"serving", &VersionInfo::serving},
    Field{"create_time", &VersionInfo::create_time},
    Field{"key_count", &VersionInfo::key_count},
    Field{"snapshot_bytes", &VersionInfo::snapshot_bytes},
    Field{"expected_fpr", &VersionInfo::expected_fpr},
    Field{"model_id", &VersionInfo::model_id},
    Field{"pending_changes", &VersionInfo::pending_changes},
    Field{"has_records", &VersionInfo::has_records},
};

template <>
inline constexpr auto kFieldsOf<BuildInfo> = std::tuple{
    Field{"id", &BuildInfo::id},
    Field{"filter", &BuildInfo::filter},
    Field{"state", &BuildInfo::state},
    Field{"phase", &BuildInfo::phase},
    Field{"progress", &BuildInfo::progress},
    Field{"create_time", &BuildInfo::create_time},
    Field{"end_time", &BuildInfo::end_time},
    Field{"result", &BuildInfo::result},
    Field{"warnings", &BuildInfo::warnings},
    Field{"source_changes", &BuildInfo::source_changes},
    Field{"restored_keys", &BuildInfo::restored_keys},
    Field{"unchanged", &BuildInfo::unchanged},
};

template <typename Value>
concept HasFields = std::tuple_size_v<decltype(kFieldsOf<Value>)> > 0;

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_RESULT_TABLES_H_
