#include "client/report/quantities.h"

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "plbf/filter_info.h"
#include "plbf/plan.h"

namespace plbf {

double BitsPerKey(const FilterInfo& filter) {
  if (filter.key_count == 0) return 0;
  return 8 * static_cast<double>(filter.size_bytes) / static_cast<double>(filter.key_count);
}

std::string FormatSize(double bytes) {
  constexpr std::array kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < kUnits.size(); ++unit) bytes /= 1024;
  return fmt::format("{:.{}f} {}", bytes, unit == 0 ? 0 : 1, kUnits[unit]);
}

std::string FormatRate(double fpr) { return fmt::format("{:.3g}", fpr); }

std::string FormatScores(const std::vector<ScoreRange>& ranges) {
  constexpr size_t kShown = 3;
  std::string text;
  for (size_t i = 0; i < std::min(ranges.size(), kShown); ++i) {
    text += fmt::format("{}{}{:.4g}, {:.4g}]", i == 0 ? "" : " ", ranges[i].low == 0 ? '[' : '(',
                        ranges[i].low, ranges[i].high);
  }
  if (ranges.size() > kShown) text += fmt::format(" and {} more", ranges.size() - kShown);
  return text;
}

}  // namespace plbf
