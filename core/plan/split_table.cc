#include "core/plan/split_table.h"

#include <limits>

#include "core/plan/row_maxima.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr uint32_t kNoSplit = std::numeric_limits<uint32_t>::max();

}  // namespace

SplitTable::SplitTable(size_t segments, size_t regions)
    : segments_(segments), last_region_starts_(segments * regions) {}

absl::StatusOr<SplitTable> SplitTable::Fill(const ShareSums& sums, size_t segments, size_t regions,
                                            Algorithm algorithm, const std::stop_token& stop) {
  SplitTable table(segments, regions);
  std::vector<double> previous(segments + 1, kImpossible);  // DP[.][q - 1]
  previous[0] = 0;
  const auto entry = [&](size_t row, size_t start) {
    return start > row ? kImpossible : previous[start] + sums.Divergence(start, row + 1);
  };

  std::vector<RowMaximum> maxima(segments);
  for (size_t q = 1; q <= regions; ++q) {
    if (q == 1) {
      for (size_t row = 0; row < segments; ++row) maxima[row] = {entry(row, 0), 0};
    } else if (algorithm == Algorithm::kFastSharp) {
      SmawkRowMaxima(entry, maxima);
    } else if (algorithm == Algorithm::kFastPlusPlus) {
      MonotoneRowMaxima(entry, maxima);
    } else {
      for (size_t row = 0; row < segments && !stop.stop_requested(); ++row) {
        maxima[row] = ScanRow(entry, row, 0, row);
      }
    }
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));

    previous[0] = kImpossible;
    for (size_t row = 0; row < segments; ++row) {
      previous[row + 1] = maxima[row].value;
      table.last_region_starts_[(q - 1) * segments + row] =
          maxima[row].value == kImpossible ? kNoSplit : maxima[row].column;
    }
  }
  return table;
}

bool SplitTable::Trace(std::span<uint32_t> borders) const {
  for (size_t q = borders.size() - 1; q > 0; --q) {
    if (borders[q] == 0) return false;
    borders[q - 1] = last_region_starts_[(q - 1) * segments_ + borders[q] - 1];
    if (borders[q - 1] == kNoSplit) return false;
  }
  return borders[0] == 0;
}

}  // namespace plbf
