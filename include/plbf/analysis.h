#ifndef PLBF_ANALYSIS_H_
#define PLBF_ANALYSIS_H_

// What a filter was made from, and what else could have been. Plain values.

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
  // Of the serving snapshot's keys and its sample of non-keys. Empty if there are no scores or no
  // records.
  Histogram histogram;
  // Estimates for the same keys, model and options at other targets, lowest rate first. Empty if
  // there are no records.
  std::vector<SizeAtRate> sizes;
};

}  // namespace plbf

#endif  // PLBF_ANALYSIS_H_
