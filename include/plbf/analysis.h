#ifndef PLBF_ANALYSIS_H_
#define PLBF_ANALYSIS_H_

// The score histograms behind a filter, and its estimated size at other rates. Plain values.

#include <vector>

#include "plbf/filter_info.h"
#include "plbf/plan.h"

namespace plbf {

struct SizeAtRate {
  double fpr = 0;
  double bytes = 0;
};

struct Analysis {
  FilterInfo filter;
  // The scores of the serving snapshot's keys and of its non-key sample. Empty if the filter has no
  // scores or no records.
  Histogram histogram;
  // Estimated sizes for the same keys, model and options at other target rates, lowest rate first.
  // Empty if the filter has no records.
  std::vector<SizeAtRate> sizes;
};

}  // namespace plbf

#endif  // PLBF_ANALYSIS_H_
