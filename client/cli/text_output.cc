#include "client/cli/text_output.h"

#include <algorithm>
#include <cmath>

#include <absl/time/clock.h>
#include <absl/time/time.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "client/input/fields.h"
#include "client/load/query_load.h"
#include "client/report/quantities.h"
#include "core/filter/names.h"

namespace plbf {
namespace {

using Rows = std::vector<std::vector<std::string>>;

std::string Aligned(const Rows& rows) {
  std::vector<size_t> widths;
  for (const std::vector<std::string>& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    // A row's last cell does not widen its column.
    for (size_t i = 0; i + 1 < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const std::vector<std::string>& row : rows) {
    for (size_t i = 0; i + 1 < row.size(); ++i) text += fmt::format("{:<{}}  ", row[i], widths[i]);
    text += row.back() + "\n";
  }
  return text;
}

std::string RegionsAsText(const std::vector<Region>& regions) {
  Rows rows = {{"REGION", "KEYS", "FPR", "SIZE", "SCORES"}};
  for (const Region& region : regions) {
    rows.push_back({std::to_string(rows.size()), fmt::format("{:.2f}%", 100 * region.key_share),
                    FormatRate(region.fpr), FormatSize(std::ceil(region.backup_bits / 8)),
                    FormatScores(region.score_ranges)});
  }
  return Aligned(rows);
}

std::string LocalTime(std::chrono::system_clock::time_point time) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S", absl::FromChrono(time), absl::LocalTimeZone());
}

std::string TimeAndAge(std::chrono::system_clock::time_point time) {
  const int64_t minutes =
      std::max<int64_t>(absl::ToInt64Minutes(absl::Now() - absl::FromChrono(time)), 0);
  const int64_t hours = minutes / 60;
  std::string age = FormatCount(minutes, "minute");
  if (hours >= 2) age = hours < 48 ? FormatCount(hours, "hour") : FormatCount(hours / 24, "day");
  return fmt::format("{} ({} ago)", LocalTime(time), age);
}

void AppendRateRows(const FilterInfo& filter, Rows& rows) {
  const bool learned = filter.regions.size() > 1;
  const char* planned_for = filter.replan_count > 0 ? " on the traffic that it was planned for"
                                                    : " on traffic like the sample";
  if (filter.target_fpr) rows.push_back({"target FPR", FormatRate(*filter.target_fpr)});
  rows.push_back({"expected FPR", FormatRate(filter.expected_fpr) + (learned ? planned_for : "")});
  std::string worst =
      FormatRate(filter.worst_fpr) + (learned ? " on other traffic" : " on any traffic");
  if (learned) worst += filter.replan == Replan::kAuto ? ", until a re-plan" : ", with no re-plans";
  rows.push_back({"worst FPR", worst});
  if (filter.measured_fpr) {
    rows.push_back(
        {"measured FPR", fmt::format("{} on {} recent non-keys", FormatRate(*filter.measured_fpr),
                                     filter.measured_non_keys)});
  } else if (filter.live && !filter.has_records) {
    rows.push_back({"observed FPR", fmt::format("{}, blind to {:.3g}% of the traffic",
                                                FormatRate(filter.live->observed_fpr),
                                                100 * filter.live->blind_share)});
  }
  if (filter.replan_count > 0) rows.push_back({"re-plans", std::to_string(filter.replan_count)});
  if (filter.cautious)
    rows.push_back({"cautious", "unlearned until traffic shows that a model can safely shrink it"});
  if (!filter.rate_warning.empty()) rows.push_back({"warning", filter.rate_warning});
}

// Appends the rows that apply only to some filters.
void AppendOptionalRows(const FilterInfo& filter, Rows& rows) {
  if (!filter.model_id.empty()) rows.push_back({"model id", filter.model_id});
  if (filter.key_type != KeyType::kBytes)
    rows.push_back({"key type", std::string(NameOf(filter.key_type))});
  if (filter.ignore_case) rows.push_back({"case", "ignored"});
  if (filter.min_keys > 0) rows.push_back({"min keys", std::to_string(filter.min_keys)});
  if (filter.min_keys_percent > 0)
    rows.push_back({"min keys", fmt::format("{}% of each source's", filter.min_keys_percent)});
  if (!filter.shrink_warning.empty()) rows.push_back({"warning", filter.shrink_warning});
  if (filter.learn_from_traffic)
    rows.push_back({"traffic", "a sample of the queried non-keys is stored for the next build"});
  if (filter.pending_changes > 0) {
    rows.push_back({"pending", fmt::format("{}, included in the size but not yet in the key count",
                                           FormatCount(filter.pending_changes, "change"))});
  }
  if (filter.allowlist_size > 0) {
    rows.push_back({"allowlist", fmt::format("{}, included in the size",
                                             FormatCount(filter.allowlist_size, "key"))});
  }
  if (filter.stray_key_count > 0) {
    rows.push_back(
        {"strays", fmt::format("{} scored by another model; a build that has them would be smaller",
                               FormatCount(filter.stray_key_count, "key"))});
  }
  if (!filter.has_records) {
    rows.push_back(
        {"records",
         fmt::format("none: no exact query or compaction, and at most {} adds and removes",
                     filter.max_pending_changes)});
  }
}

std::string SourcesAsText(const std::vector<SourceInfo>& sources,
                          const std::vector<SourceChange>& changes) {
  if (sources.empty() && changes.empty()) return "";
  Rows rows = {{"SOURCE", "KEYS", "UPDATED"}};
  for (const SourceInfo& source : sources) {
    // Release 0.2 did not store the time of an add.
    const bool has_time = source.build_time.time_since_epoch().count() > 0;
    rows.push_back({source.name, std::to_string(source.key_count),
                    has_time ? TimeAndAge(source.build_time) : "-"});
  }
  if (!changes.empty()) rows.front().insert(rows.front().end(), {"GAINED", "LOST"});
  for (const SourceChange& change : changes) {
    auto row = std::find_if(rows.begin() + 1, rows.end(),
                            [&](const auto& cells) { return cells.front() == change.name; });
    if (row == rows.end()) row = rows.insert(row, {change.name, "0", "dropped"});
    row->insert(row->end(), {std::to_string(change.gained), std::to_string(change.lost)});
  }
  for (std::vector<std::string>& row : rows) row.resize(rows.front().size(), "-");
  return "\n" + Aligned(rows);
}

std::string FilterAsText(const FilterInfo& filter, const std::vector<SourceChange>& changes) {
  Rows rows = {{"name", filter.name}, {"version", std::to_string(filter.version)}};
  if (!filter.damage.empty()) {
    rows.push_back({"damage", filter.damage});
    return Aligned(rows);
  }
  std::string scoring(NameOf(filter.scoring));
  if (filter.model_bytes > 0)
    scoring += fmt::format(" ({} of the size)", FormatSize(filter.model_bytes));
  rows.insert(rows.end(),
              {{"keys", std::to_string(filter.key_count)},
               {"size", FormatSize(filter.size_bytes) +
                            (filter.pending_changes + filter.allowlist_size > 0
                                 ? ""
                                 : fmt::format(" ({:.2f} bits per key)", BitsPerKey(filter)))},
               {"scoring", scoring}});
  AppendRateRows(filter, rows);
  AppendOptionalRows(filter, rows);
  return Aligned(rows) + SourcesAsText(filter.sources, changes) +
         (filter.regions.size() > 1 ? "\n" + RegionsAsText(filter.regions) : "");
}

std::string Outcome(const BuildInfo& build) {
  if (build.result) return fmt::format("version {}", build.result->version);
  if (build.done()) return std::string(build.error.message());
  return fmt::format("{} {:.0f}%", NameOf(build.phase), 100 * build.progress);
}

}  // namespace

std::string AsText(const Plan& plan) {
  const auto cost = [](double bits, double fpr) {
    return fmt::format("{} at FPR {}", FormatSize(std::ceil(bits / 8)), FormatRate(fpr));
  };
  return Aligned({{"backups", cost(plan.backup_bits, plan.expected_fpr)},
                  {"unlearned", cost(plan.unlearned_bits, plan.unlearned_fpr)},
                  {"planned", fmt::format("by {} over {} segments in {} order, in {:.3g} s",
                                          NameOf(plan.algorithm), plan.segments, NameOf(plan.order),
                                          plan.plan_seconds)}}) +
         "\n" + RegionsAsText(plan.regions);
}

std::string AsText(const FilterInfo& filter) { return FilterAsText(filter, {}); }

std::string ResultAsText(const BuildInfo& build) {
  return FilterAsText(*build.result, build.source_changes);
}

std::string AsText(const Explanation& explanation) {
  Rows rows;
  if (!explanation.sources.empty()) {
    rows = {{"  match", Printable(explanation.match)},
            {"  sources", fmt::format("{}", fmt::join(explanation.sources, ", "))}};
  }
  if (explanation.add_time)
    rows.push_back({"  added", fmt::format("{} by {}", LocalTime(*explanation.add_time),
                                           Printable(explanation.added_by))});
  if (explanation.expire_time) rows.push_back({"  expires", LocalTime(*explanation.expire_time)});
  if (!explanation.note.empty()) rows.push_back({"  note", Printable(explanation.note)});
  if (explanation.allowed_by) rows.push_back({"  allowed by", Printable(*explanation.allowed_by)});
  return Aligned(rows);
}

std::string AsText(const std::vector<FilterInfo>& filters) {
  Rows rows = {{"NAME", "VERSION", "KEYS", "SIZE", "BITS/KEY", "FPR", "SCORING"}};
  for (const FilterInfo& filter : filters) {
    rows.push_back({filter.name, std::to_string(filter.version), filter.damage});
    if (!filter.damage.empty()) continue;
    rows.back().pop_back();
    rows.back().insert(rows.back().end(),
                       {std::to_string(filter.key_count), FormatSize(filter.size_bytes),
                        fmt::format("{:.2f}", BitsPerKey(filter)), FormatRate(filter.expected_fpr),
                        std::string(NameOf(filter.scoring))});
  }
  return Aligned(rows);
}

std::string AsText(const std::vector<VersionInfo>& versions) {
  Rows rows = {{"VERSION", "STATE", "CREATED", "KEYS", "SIZE", "FPR", "PENDING", "MODEL ID"}};
  for (const VersionInfo& version : versions) {
    rows.push_back({std::to_string(version.version), version.serving ? "serving" : "kept",
                    LocalTime(version.create_time), std::to_string(version.key_count),
                    FormatSize(version.snapshot_bytes), FormatRate(version.expected_fpr),
                    std::to_string(version.pending_changes),
                    version.model_id.empty() ? "-" : version.model_id});
  }
  return Aligned(rows);
}

std::string AsText(const LoadResult& load) {
  Rows rows = {{"keys per second", fmt::format("{:.0f}", load.keys_per_second())},
               {"batches", fmt::format("{} in {:.2f} s", load.latencies.total(), load.seconds)},
               {"maybe", fmt::format("{} of {}", load.maybe, load.keys)}};
  for (const auto& [name, share] :
       {std::pair("p50", 0.5), {"p90", 0.9}, {"p99", 0.99}, {"p99.9", 0.999}, {"max", 1.0}}) {
    rows.push_back({name, fmt::format("{:.3f} ms", 1000 * load.latencies.Quantile(share))});
  }
  return Aligned(rows);
}

std::string AsText(const Inspection& inspection) {
  Rows rows = {
      {"file", Printable(inspection.file)},
      {"format", fmt::format("{} (--format {})", inspection.description, inspection.format)}};
  if (!inspection.conversions.empty())
    rows.push_back({"stored as", fmt::format("{}", fmt::join(inspection.conversions, ", "))});
  rows.push_back({"keys", std::to_string(inspection.keys_read)});
  for (const ReadingNotes::Counter& counter : inspection.counters) {
    std::string text = fmt::format("{}, first at line {}", FormatCount(counter.times, counter.noun),
                                   counter.first_line);
    if (!counter.first_text.empty()) text += ": " + Quoted(counter.first_text);
    rows.push_back({std::string(counter.verb), text});
  }
  // The quotes make spaces around a key visible.
  Rows keys = {{"FIRST KEYS"}};
  for (const auto& [key, score] : inspection.first_keys) {
    keys.push_back({Quoted(key, /*max_bytes=*/500)});
    if (score) keys.back().push_back(fmt::format("score {}", *score));
  }
  return Aligned(rows) + (keys.size() > 1 ? "\n" + Aligned(keys) : "");
}

std::string AsText(const BuildInfo& build) { return AsText(std::vector{build}); }

std::string AsText(const std::vector<BuildInfo>& builds) {
  Rows rows = {{"BUILD", "FILTER", "CREATED", "STATE", "DETAIL"}};
  for (const BuildInfo& build : builds) {
    rows.push_back({build.id, build.filter, LocalTime(build.create_time),
                    std::string(NameOf(build.state)), Outcome(build)});
  }
  return Aligned(rows);
}

}  // namespace plbf
