// Three ways to find the leftmost maximum in each row of a square matrix that is given as a
// function, `double entry(row, column)`. Entries above the diagonal must be minus infinity.

#ifndef PLBF_CORE_PLAN_ROW_MAXIMA_H_
#define PLBF_CORE_PLAN_ROW_MAXIMA_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

namespace plbf {

struct RowMaximum {
  double value = -std::numeric_limits<double>::infinity();
  uint32_t column = 0;
};

// Scans the columns from `first` to `last`. Scanning every row fully is O(n^2), and correct for any
// matrix.
template <typename Entry>
RowMaximum ScanRow(const Entry& entry, size_t row, size_t first, size_t last) {
  RowMaximum best = {.column = static_cast<uint32_t>(first)};
  for (size_t column = first; column <= std::min(last, row); ++column) {
    const double value = entry(row, column);
    if (value > best.value) best = {value, static_cast<uint32_t>(column)};
  }
  return best;
}

// Divide and conquer, middle row first: O(n log n). Correct if the matrix is monotone, that is, if
// the maximum never moves left from one row to the next.
template <typename Entry>
void MonotoneRowMaxima(const Entry& entry, std::span<RowMaximum> maxima) {
  const auto solve = [&](const auto& self, size_t begin, size_t end) -> void {
    if (begin == end) return;
    const size_t middle = (begin + end - 1) / 2;
    maxima[middle] = ScanRow(entry, middle, begin == 0 ? 0 : maxima[begin - 1].column,
                             end == maxima.size() ? end - 1 : maxima[end].column);
    self(self, begin, middle);
    self(self, middle + 1, end);
  };
  solve(solve, 0, maxima.size());
}

namespace smawk {

// Considers the rows step - 1, 2 step - 1, and so on. Keeps at most one column per such row, and
// drops only columns that hold none of those rows' maxima.
template <typename Entry>
std::vector<uint32_t> Reduce(const Entry& entry, size_t step, size_t rows,
                             std::span<const uint32_t> columns) {
  // The i-th column kept has already lost in the first i rows; `values` has its entry in the next.
  std::vector<uint32_t> kept(rows);
  std::vector<double> values(rows);
  size_t count = 0;
  for (const uint32_t column : columns) {
    size_t place = count;
    double value = 0;
    for (; place > 0; --place) {
      const double challenger = entry(place * step - 1, column);
      if (challenger <= values[place - 1]) break;
      value = challenger;
    }
    if (place == rows) continue;
    kept[place] = column;
    values[place] = place == count ? entry((place + 1) * step - 1, column) : value;
    count = place + 1;
  }
  kept.resize(count);
  return kept;
}

// Solves every second row by recursion, and each other row between its neighbours' maxima.
template <typename Entry>
void Solve(const Entry& entry, size_t step, std::span<const uint32_t> columns,
           std::span<RowMaximum> maxima) {
  const size_t rows = maxima.size() / step;
  if (rows > 1) Solve(entry, 2 * step, Reduce(entry, 2 * step, rows / 2, columns), maxima);
  size_t at = 0;
  for (size_t row = step - 1; row < maxima.size(); row += 2 * step) {
    const uint32_t last = row + step < maxima.size() ? maxima[row + step].column : columns.back();
    RowMaximum best = {entry(row, columns[at]), columns[at]};
    while (columns[at] < last) {
      const double value = entry(row, columns[++at]);
      if (value > best.value) best = {value, columns[at]};
    }
    maxima[row] = best;
  }
}

}  // namespace smawk

// SMAWK (Aggarwal, Klawe, Moran, Shor and Wilber): O(n). Correct if the matrix is totally monotone,
// that is, if a column that beats an earlier column in some row also does so in every later row.
template <typename Entry>
void SmawkRowMaxima(const Entry& entry, std::span<RowMaximum> maxima) {
  std::vector<uint32_t> columns(maxima.size());
  std::iota(columns.begin(), columns.end(), 0);
  smawk::Solve(entry, 1, columns, maxima);
}

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_ROW_MAXIMA_H_
