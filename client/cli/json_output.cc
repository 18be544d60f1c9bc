#include "client/cli/json_output.h"

#include <absl/time/time.h>
#include <nlohmann/json.hpp>

#include "client/cli/shared_options.h"
#include "client/load/query_load.h"
#include "client/report/quantities.h"
#include "core/filter/names.h"
#include "core/filter/result_tables.h"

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

template <typename Value>
Json Describe(const Value& value) {
  if constexpr (OptionalValue<Value>) {
    return value ? Describe(*value) : Json();
  } else if constexpr (ListValue<Value>) {
    Json list = Json::array();
    for (const auto& element : value) list.push_back(Describe(element));
    return list;
  } else if constexpr (std::is_same_v<Value, ScoreRange>) {
    return {value.low, value.high};
  } else if constexpr (HasFields<Value>) {
    Json object;
    ForEachField(kFieldsOf<Value>, [&](const auto& field) {
      object[std::string(field.name)] = Describe(value.*field.member);
    });
    return object;
  } else if constexpr (std::is_same_v<Value, Position>) {
    return FormatPosition(value);
  } else if constexpr (std::is_same_v<Value, std::chrono::system_clock::time_point>) {
    return Timestamp(value);
  } else if constexpr (std::is_enum_v<Value>) {
    return NameOf(value);
  } else {
    return value;
  }
}

Json Describe(const FilterInfo& filter) {
  if (!filter.damage.empty()) {
    return {{"name", filter.name}, {"version", filter.version}, {"damage", filter.damage}};
  }
  Json json = Describe<FilterInfo>(filter);
  json.erase("damage");
  json.erase("live");
  json["observed_fpr"] = filter.live ? Json(filter.live->observed_fpr) : Json();
  json["blind_share"] = filter.live ? Json(filter.live->blind_share) : Json();
  json["bits_per_key"] = BitsPerKey(filter);
  return json;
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

std::string AsJson(const Plan& plan) { return Dump(Describe(plan)) + "\n"; }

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
  json["unchanged"] = build.unchanged;
  json["source_changes"] = Describe(build.source_changes);
  json["restored_keys"] = build.restored_keys;
  json["warnings"] = build.warnings;
  return Dump(json) + "\n";
}

std::string JsonFields(const Explanation& explanation) {
  const Json all = Describe(explanation);
  Json json = {{"match", explanation.sources.empty() ? Json() : all["match"]}};
  for (const auto& [name, value] : all.items()) {
    const bool is_blank = value.is_string() && value.get_ref<const std::string&>().empty();
    const bool is_unset = value.is_null() || (is_blank && name != "allowed_by");
    if (name != "match" && !is_unset) json[name] = value;
  }
  const std::string object = Dump(json);
  return object.substr(1, object.size() - 2);
}

std::string JsonStrings(const std::vector<std::string>& texts) { return Dump(texts); }

std::string JsonString(std::string_view text) { return Dump(text); }

}  // namespace plbf
