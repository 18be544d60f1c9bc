#include "core/plan/row_maxima.h"

#include <vector>

#include <gtest/gtest.h>

#include "core/keys/random.h"
#include "core/plan/shares.h"

namespace plbf {
namespace {

// offset[column] + x[row] * y[column] with rising x and y is totally monotone. Small whole numbers
// make ties common, and the first `dead` columns are impossible, as in the planner's table.
struct MonotoneMatrix {
  MonotoneMatrix(size_t size, Random& random) : dead(random.Below(size / 4 + 1)) {
    for (size_t i = 0; i < size; ++i) {
      x.push_back((i == 0 ? 0 : x.back()) + static_cast<double>(random.Below(3)));
      y.push_back((i == 0 ? 0 : y.back()) + static_cast<double>(random.Below(3)));
      offset.push_back(static_cast<double>(random.Below(20)) - y.back() * y.back());
    }
  }

  double operator()(size_t row, size_t column) const {
    ++reads;
    return column > row || column < dead ? kImpossible : offset[column] + x[row] * y[column];
  }

  size_t dead;
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> offset;
  mutable size_t reads = 0;
};

void ExpectScanResult(const MonotoneMatrix& matrix, const std::vector<RowMaximum>& maxima) {
  for (size_t row = 0; row < maxima.size(); ++row) {
    const RowMaximum scanned = ScanRow(matrix, row, 0, row);
    ASSERT_EQ(maxima[row].value, scanned.value) << "row " << row << " of " << maxima.size();
    ASSERT_EQ(maxima[row].column, scanned.column) << "row " << row << " of " << maxima.size();
  }
}

TEST(RowMaxima, BothFastSearchesEqualAPlainScan) {
  Random random(1);
  for (size_t trial = 0; trial < 3000; ++trial) {
    const size_t size = trial % 130;
    const MonotoneMatrix matrix(size, random);
    std::vector<RowMaximum> maxima(size);
    SmawkRowMaxima(matrix, maxima);
    ExpectScanResult(matrix, maxima);
    maxima.assign(size, {});
    MonotoneRowMaxima(matrix, maxima);
    ExpectScanResult(matrix, maxima);
  }
}

TEST(RowMaxima, SmawkReadsABoundedNumberOfEntriesForEachRow) {
  Random random(2);
  for (const size_t size : {100, 10'000, 300'000}) {
    const MonotoneMatrix matrix(size, random);
    std::vector<RowMaximum> maxima(size);
    SmawkRowMaxima(matrix, maxima);
    EXPECT_LT(matrix.reads, 10 * size);
  }
}

}  // namespace
}  // namespace plbf
