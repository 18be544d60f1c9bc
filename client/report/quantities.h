#ifndef PLBF_CLIENT_REPORT_QUANTITIES_H_
#define PLBF_CLIENT_REPORT_QUANTITIES_H_

// Numbers as people read them.

#include <cstdint>
#include <string>
#include <vector>

#include "plbf/filter_info.h"
#include "plbf/plan.h"

namespace plbf {

// 0 for a filter without keys.
double BitsPerKey(const FilterInfo& filter);

std::string FormatSize(double bytes);
inline std::string FormatSize(uint64_t bytes) { return FormatSize(static_cast<double>(bytes)); }
std::string FormatRate(double fpr);
// Only the first few, if there are many.
std::string FormatScores(const std::vector<ScoreRange>& ranges);

}  // namespace plbf

#endif  // PLBF_CLIENT_REPORT_QUANTITIES_H_
