#include "client/report/figures.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "client/report/chart.h"
#include "client/report/quantities.h"
#include "core/plan/segments.h"
#include "plbf/analysis.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"

namespace plbf {
namespace {

constexpr size_t kMaxBins = 100;

// Returns the number of leading segments that hold 99% of the counts.
size_t BusySegments(std::span<const uint64_t> counts) {
  double left_out = 0.01 * std::accumulate(counts.begin(), counts.end(), 0.0);
  size_t busy = counts.size();
  while (busy > 1 && (left_out -= static_cast<double>(counts[busy - 1])) >= 0) --busy;
  return busy;
}

// Returns the outline of a histogram up to the score `high`. A bin's height is its share of the
// total, scaled to the average bin width.
std::vector<Point> Outline(std::span<const uint64_t> counts, double high) {
  const double total = std::max(std::accumulate(counts.begin(), counts.end(), 0.0), 1.0);
  const size_t shown = SegmentOf(std::min(high, 1.0), counts.size()) + 1;
  const size_t bins = std::min(shown, kMaxBins);
  std::vector<Point> points = {{0, 0}};
  for (size_t bin = 0; bin < bins; ++bin) {
    const size_t begin = bin * shown / bins;
    const size_t end = (bin + 1) * shown / bins;
    const std::span inside = counts.subspan(begin, end - begin);
    const double width = static_cast<double>(inside.size() * bins) / static_cast<double>(shown);
    const double share = std::accumulate(inside.begin(), inside.end(), 0.0) / total / width;
    for (const size_t border : {begin, end})
      points.push_back({SegmentBorder(border, counts.size()), share});
  }
  points.push_back({high, 0});
  return points;
}

Axis PowersOfTen(std::string title, double least, std::string (*label)(double)) {
  const int decades = std::max(static_cast<int>(std::ceil(-std::log10(least) - 1e-9)), 1);
  Axis axis = {std::move(title), std::pow(10.0, -decades), 1, true};
  for (int i = 0; i <= decades; ++i)
    axis.ticks.emplace_back(std::pow(10.0, -i), label(std::pow(10.0, -i)));
  return axis;
}

// Returns an axis from 0 to a round number at or above `most`.
Axis EvenSteps(std::string title, double most) {
  const double power = std::pow(10.0, std::floor(std::log10(most / 2)));
  const double step = most / power > 8 ? 2 * power : power;
  const auto steps = static_cast<int>(std::ceil(most / step - 1e-9));
  Axis axis = {std::move(title), 0, steps * step};
  for (int i = 0; i <= steps; ++i) axis.ticks.emplace_back(i * step, fmt::format("{:g}", i * step));
  return axis;
}

}  // namespace

std::string ColourOf(const Region& region) {
  constexpr double kDecades = 5;
  const double strictness = region.fpr <= 0 ? 1 : std::min(-std::log10(region.fpr) / kDecades, 1.0);
  return fmt::format("hsl(220,22%,{:.0f}%)", 98 - 30 * strictness);
}

double BloomBitsPerKey(double fpr) { return std::numbers::log2e * std::log2(1 / fpr); }

std::string ScoresFigure(const Analysis& analysis) {
  const auto& [keys, non_keys] = analysis.histogram;
  Axis scores = EvenSteps(
      "score", SegmentBorder(std::max(BusySegments(keys), BusySegments(non_keys)), keys.size()));
  if (scores.high < 1) scores.title += " (at most 1% are higher than shown)";
  const std::array outlines = {Outline(non_keys, scores.high), Outline(keys, scores.high)};
  double least = 0.01;
  for (const std::vector<Point>& outline : outlines) {
    for (const Point point : outline) least = point.y > 0 ? std::min(least, point.y / 2) : least;
  }
  Chart chart(scores, PowersOfTen("share (logarithmic)", std::max(least, 1e-5),
                                  [](double share) { return fmt::format("{:g}%", 100 * share); }));
  const std::vector<Region>& regions = analysis.filter.regions;
  for (size_t r = 0; r < regions.size(); ++r) {
    for (const ScoreRange& range : regions[r].score_ranges) {
      chart.Band(range.low, range.high, ColourOf(regions[r]), std::to_string(r + 1));
    }
  }
  chart.Grid();
  chart.Line(outlines[0], "area non-keys");
  chart.Line(outlines[1], "area keys");
  return chart.Svg("Histograms of the scores of keys and non-keys, over the regions");
}

std::string SizesFigure(const Analysis& analysis) {
  const FilterInfo& filter = analysis.filter;
  const Axis rates = PowersOfTen("false-positive rate",
                                 std::clamp(filter.expected_fpr / 2, 1e-10, 1e-5), FormatRate);
  std::vector<Point> estimates;
  double most = std::max(BloomBitsPerKey(rates.low), BitsPerKey(filter));
  for (const SizeAtRate& size : analysis.sizes) {
    if (size.fpr < 0.99 * rates.low) continue;
    estimates.push_back({size.fpr, 8 * size.bytes / static_cast<double>(filter.key_count)});
    most = std::max(most, estimates.back().y);
  }
  Chart chart(rates, EvenSteps("bits per key", most));
  chart.Grid();
  chart.Line(std::array{Point{rates.low, BloomBitsPerKey(rates.low)}, Point{1, 0}}, "line bloom");
  chart.Line(estimates, "line keys");
  chart.Dot({filter.expected_fpr, BitsPerKey(filter)}, "this filter");
  return chart.Svg("Bits per key against the false-positive rate, beside a Bloom filter");
}

}  // namespace plbf
