#include "client/cli/json_output.h"

#include <absl/time/time.h>
#include <nlohmann/json.hpp>

#include "client/cli/shared_options.h"
#include "client/load/query_load.h"
#include "client/report/quantities.h"
#include "core/filter/names.h"

namespace plbf {
namespace {

using Json = nlohmann::ordered_json;

// Writes only ASCII, so that no control character reaches a terminal.
std::string Dump(const Json& json) {
  return json.dump(-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace);
}

std::string Timestamp(std::chrono::system_clock::time_point time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::FromChrono(time), absl::UTCTimeZone());
}

Json Describe(const std::vector<Region>& regions) {
  Json list = Json::array();
  for (const Region& region : regions) {
    Json ranges = Json::array();
    for (const ScoreRange& range : region.score_ranges) ranges.push_back({range.low, range.high});
    list.push_back({{"score_ranges", ranges},
                    {"fpr", region.fpr},
                    {"key_share", region.key_share},
                    {"backup_bits", region.backup_bits}});
  }
  return list;
}

Json Describe(const FilterInfo& filter) {
  if (!filter.damage.empty()) {
    return {{"name", filter.name}, {"version", filter.version}, {"damage", filter.damage}};
  }
  return {{"name", filter.name},
          {"version", filter.version},
          {"key_count", filter.key_count},
          {"size_bytes", filter.size_bytes},
          {"model_bytes", filter.model_bytes},
          {"bits_per_key", BitsPerKey(filter)},
          {"expected_fpr", filter.expected_fpr},
          {"scoring", NameOf(filter.scoring)},
          {"score_tolerance", filter.score_tolerance},
          {"model_id", filter.model_id},
          {"key_type", NameOf(filter.key_type)},
          {"ignore_case", filter.ignore_case},
          {"stray_key_count", filter.stray_key_count},
          {"pending_changes", filter.pending_changes},
          {"max_pending_changes", filter.max_pending_changes},
          {"has_records", filter.has_records},
          {"position", FormatPosition(filter.position)},
          {"observed_fpr", filter.live ? Json(filter.live->observed_fpr) : Json()},
          {"blind_share", filter.live ? Json(filter.live->blind_share) : Json()},
          {"target_fpr", filter.target_fpr ? Json(*filter.target_fpr) : Json()},
          {"worst_fpr", filter.worst_fpr},
          {"measured_fpr", filter.measured_fpr ? Json(*filter.measured_fpr) : Json()},
          {"measured_non_keys", filter.measured_non_keys},
          {"replan", NameOf(filter.replan)},
          {"replan_count", filter.replan_count},
          {"cautious", filter.cautious},
          {"learn_from_traffic", filter.learn_from_traffic},
          {"rate_warning", filter.rate_warning},
          {"min_keys", filter.min_keys},
          {"min_keys_percent", filter.min_keys_percent},
          {"last_full_version", filter.last_full_version},
          {"shrink_warning", filter.shrink_warning},
          {"allowlist_size", filter.allowlist_size},
          {"regions", Describe(filter.regions)}};
}

Json Describe(const VersionInfo& version) {
  return {{"version", version.version},
          {"serving", version.serving},
          {"create_time", Timestamp(version.create_time)},
          {"key_count", version.key_count},
          {"snapshot_bytes", version.snapshot_bytes},
          {"expected_fpr", version.expected_fpr},
          {"model_id", version.model_id},
          {"pending_changes", version.pending_changes},
          {"has_records", version.has_records}};
}

Json Describe(const BuildInfo& build) {
  Json json = {{"build_id", build.id},         {"filter", build.filter},
               {"state", NameOf(build.state)}, {"phase", NameOf(build.phase)},
               {"progress", build.progress},   {"create_time", Timestamp(build.create_time)}};
  if (build.end_time) json["end_time"] = Timestamp(*build.end_time);
  if (build.result) json["version"] = build.result->version;
  if (!build.error.ok()) json["error"] = std::string(build.error.message());
  json["warnings"] = build.warnings;
  return json;
}

template <typename Entry>
std::string ListAsJson(const char* name, const std::vector<Entry>& entries) {
  Json list = Json::array();
  for (const Entry& entry : entries) list.push_back(Describe(entry));
  return Dump({{name, list}}) + "\n";
}

}  // namespace

std::string AsJson(const Plan& plan) {
  return Dump({{"algorithm", NameOf(plan.algorithm)},
               {"order", NameOf(plan.order)},
               {"segments", plan.segments},
               {"expected_fpr", plan.expected_fpr},
               {"backup_bits", plan.backup_bits},
               {"unlearned_fpr", plan.unlearned_fpr},
               {"unlearned_bits", plan.unlearned_bits},
               {"plan_seconds", plan.plan_seconds},
               {"regions", Describe(plan.regions)},
               {"warnings", plan.warnings}}) +
         "\n";
}

std::string AsJson(const FilterInfo& filter) { return Dump(Describe(filter)) + "\n"; }

std::string AsJson(const std::vector<FilterInfo>& filters) {
  return ListAsJson("filters", filters);
}

std::string AsJson(const std::vector<VersionInfo>& versions) {
  return ListAsJson("versions", versions);
}

std::string AsJson(const LoadResult& load) {
  return Dump({{"keys_per_second", load.keys_per_second()},
               {"seconds", load.seconds},
               {"batches", load.latencies.total()},
               {"queried", load.keys},
               {"maybe", load.maybe},
               {"p50_seconds", load.latencies.Quantile(0.5)},
               {"p90_seconds", load.latencies.Quantile(0.9)},
               {"p99_seconds", load.latencies.Quantile(0.99)},
               {"p999_seconds", load.latencies.Quantile(0.999)},
               {"max_seconds", load.latencies.Quantile(1)}}) +
         "\n";
}

std::string AsJson(const Inspection& inspection) {
  Json keys = Json::array();
  Json scores = Json::array();
  for (const auto& [key, score] : inspection.first_keys) {
    keys.push_back(key);
    if (score) scores.push_back(*score);
  }
  Json notes = Json::array();
  for (const ReadingNotes::Counter& counter : inspection.counters) {
    notes.push_back({{"action", counter.verb},
                     {"what", counter.noun},
                     {"count", counter.times},
                     {"first_line", counter.first_line},
                     {"first_text", counter.first_text}});
  }
  return Dump({{"file", inspection.file},
               {"format", inspection.format},
               {"description", inspection.description},
               {"conversions", inspection.conversions},
               {"keys_read", inspection.keys_read},
               {"first_keys", keys},
               {"first_scores", scores},
               {"notes", notes},
               {"warnings", inspection.warnings}}) +
         "\n";
}

std::string AsJson(const BuildInfo& build) { return Dump(Describe(build)) + "\n"; }

std::string AsJson(const std::vector<BuildInfo>& builds) { return ListAsJson("builds", builds); }

std::string ResultAsJson(const BuildInfo& build) {
  Json json = Describe(*build.result);
  json["build_id"] = build.id;
  json["warnings"] = build.warnings;
  return Dump(json) + "\n";
}

std::string JsonString(std::string_view text) { return Dump(text); }

}  // namespace plbf
