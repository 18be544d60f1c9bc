#include "client/report/report.h"

#include <cmath>
#include <numeric>
#include <span>
#include <string>
#include <string_view>

#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/report/chart.h"
#include "client/report/figures.h"
#include "client/report/quantities.h"
#include "core/filter/names.h"
#include "core/keys/key_type.h"
#include "plbf/analysis.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"

namespace plbf {
namespace {

constexpr std::string_view kHead = R"(<!DOCTYPE html>
<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2433; background: #fff;
       max-width: 1160px; margin: 24px auto; padding: 0 20px; overflow-wrap: anywhere }
h1 { margin: 0 } h2 { font-size: 17px; margin: 18px 0 2px } p { margin: 4px 0; color: #505a6e }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(135px, 1fr)); gap: 10px; margin: 14px 0 }
dl div { display: grid; align-content: space-between; background: #f3f5f9; border-radius: 8px;
         padding: 10px 14px }
dt { color: #505a6e; font-size: 13px } dd { margin: 0; font-size: 22px; font-weight: 600 }
.figures { display: flex; flex-wrap: wrap; gap: 0 30px } section { flex: 1 1 420px; max-width: 760px }
svg text { font-size: 12px; fill: #505a6e; stroke: #fff; stroke-width: 5; paint-order: stroke }
circle { fill: #c8431f; stroke: #fff }
.band { shape-rendering: crispEdges } .wide { stroke: #fff }
.grid { stroke: #1d2433; stroke-opacity: .1 }
.keys { color: #c8431f } .non-keys { color: #1766b5 } .bloom { color: #505a6e }
.area { stroke: currentColor; stroke-width: 1.3; fill: currentColor; fill-opacity: .16 }
.line { stroke: currentColor; stroke-width: 2; fill: none } .line.bloom { stroke-dasharray: 6 4 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: 3px 12px; text-align: right; border-bottom: 1px solid #e3e7ef; white-space: nowrap }
tr > :last-child { text-align: left; white-space: normal; width: 50% }
</style>
)";

std::string Origin(const FilterInfo& filter) {
  std::string text = fmt::format("Version {}. ", filter.version);
  if (filter.cautious) {
    text += "It is unlearned until traffic shows that a model can safely shrink it.";
  } else if (filter.scoring == Scoring::kNone && filter.replan_count > 0) {
    text += "It is unlearned, because no model makes it smaller on its live traffic.";
  } else if (filter.scoring == Scoring::kNone) {
    text += "It is unlearned: no model would make it smaller, or it was given no non-keys.";
  }
  if (filter.scoring == Scoring::kBuiltIn) {
    text += fmt::format("Its built-in model takes {} of the size.", FormatSize(filter.model_bytes));
  }
  if (filter.scoring == Scoring::kCaller)
    text += "The caller gives the scores, so the model is not in the size.";
  if (!filter.model_id.empty()) text += fmt::format(" The model is {}.", filter.model_id);
  if (TraitsOf(filter.key_type).hierarchy != nullptr) {
    text +=
        " A query makes several lookups, so the size includes level filters as well as the "
        "regions. The rates are per query.";
    if (filter.regions.size() > 1)
      text += " Non-keys that the level filters reject are shown at the score 0.";
  }
  if (filter.pending_changes > 0) {
    text += fmt::format(" The size includes {}, but the key count and the regions do not.",
                        FormatCount(filter.pending_changes, "pending change"));
  }
  if (filter.allowlist_size > 0) {
    text += fmt::format(" The size includes an allowlist of {}.",
                        FormatCount(filter.allowlist_size, "key"));
  }
  if (!filter.has_records)
    text += " It was imported without records, so there are no histograms and no estimates.";
  if (filter.replan_count > 0) {
    text +=
        fmt::format(" Live traffic has caused {}, but the non-keys below are those of the build.",
                    FormatCount(filter.replan_count, "re-plan"));
  }
  for (const std::string& warning : {filter.rate_warning, filter.shrink_warning}) {
    if (!warning.empty()) text += fmt::format(" Warning: {}.", warning);
  }
  return fmt::format("<p>{}</p>", EscapeHtml(text));
}

std::string Facts(const FilterInfo& filter) {
  std::string html;
  const auto add = [&](std::string_view name, const std::string& value) {
    html += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", name, value);
  };
  add("Keys", std::to_string(filter.key_count));
  if (filter.key_type != KeyType::kBytes) add("Key type", std::string(NameOf(filter.key_type)));
  add("Expected false-positive rate", FormatRate(filter.expected_fpr));
  if (filter.measured_fpr) {
    add(fmt::format("Measured on {}", FormatCount(filter.measured_non_keys, "non-key")),
        FormatRate(*filter.measured_fpr));
  } else if (filter.live && !filter.has_records) {
    add("Observed rate", FormatRate(filter.live->observed_fpr));
  }
  add("Worst rate on other traffic", FormatRate(filter.worst_fpr));
  add("Size", FormatSize(filter.size_bytes));
  if (filter.key_count > 0) add("Bits per key", fmt::format("{:.2f}", BitsPerKey(filter)));
  if (filter.expected_fpr > 0) {
    add("A Bloom filter at this rate",
        FormatSize(std::ceil(BloomBitsPerKey(filter.expected_fpr) *
                             static_cast<double>(filter.key_count) / 8)));
  }
  return fmt::format("<dl>{}</dl>", html);
}

std::string Figures(const Analysis& analysis) {
  std::string html;
  if (!analysis.histogram.keys.empty()) {
    html +=
        R"(<section id="scores"><h2>Scores and regions</h2><p>The scores of <b class="keys">keys</b> and of sampled )"
        R"(<b class="non-keys">non-keys</b>. A darker region has a stricter backup filter.</p>)" +
        ScoresFigure(analysis) + "</section>";
  }
  if (analysis.filter.key_count > 0) {
    html +=
        R"(<section id="sizes"><h2>Size against rate</h2><p>Estimates for <b class="keys">these keys</b> at other targets, beside )"
        R"(<b class="bloom">a Bloom filter</b> (dashed). The rates hold on the traffic that the filter was planned for.</p>)" +
        SizesFigure(analysis) + "</section>";
  }
  return fmt::format(R"(<div class="figures">{}</div>)", html);
}

std::string NonKeyShare(const Region& region, std::span<const uint64_t> counts) {
  const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
  if (total == 0) return "";
  const auto border = [&](double score) {
    return counts.begin() + std::lround(score * static_cast<double>(counts.size()));
  };
  double inside = 0;
  for (const ScoreRange& range : region.score_ranges)
    inside = std::accumulate(border(range.low), border(range.high), inside);
  return fmt::format("{:.2f}%", 100 * inside / total);
}

std::string Regions(const Analysis& analysis) {
  std::string html =
      "<h2>Regions</h2><p>A rate of 1 lets everything through, and 0 nothing. Neither takes any "
      "space.</p>"
      "<table><tr><th>Region<th>Keys<th>Non-keys<th>Rate<th>Bytes<th>Scores";
  size_t number = 0;
  for (const Region& region : analysis.filter.regions) {
    html +=
        fmt::format(R"(<tr><td style="background:{}">{}<td>{:.2f}%<td>{}<td>{}<td>{:.0f}<td>{})",
                    ColourOf(region), ++number, 100 * region.key_share,
                    NonKeyShare(region, analysis.histogram.non_keys), FormatRate(region.fpr),
                    std::ceil(region.backup_bits / 8), FormatScores(region.score_ranges));
  }
  return html + "</table>";
}

}  // namespace

std::string RenderReport(const Analysis& analysis) {
  const std::string name = EscapeHtml(analysis.filter.name);
  return fmt::format("{}<title>{} - plbf</title>\n<h1>{}</h1>\n{}\n{}\n{}\n{}\n</html>\n", kHead,
                     name, name, Origin(analysis.filter), Facts(analysis.filter), Figures(analysis),
                     Regions(analysis));
}

}  // namespace plbf
