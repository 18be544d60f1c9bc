#ifndef PLBF_CLIENT_REPORT_QUANTITIES_H_
#define PLBF_CLIENT_REPORT_QUANTITIES_H_

// Formats numbers for people to read.

#include <cstdint>
#include <string>
#include <vector>

#include "plbf/filter_info.h"
#include "plbf/plan.h"

namespace plbf {

// Returns 0 for a filter without keys.
double BitsPerKey(const FilterInfo& filter);

std::string FormatSize(double bytes);
inline std::string FormatSize(uint64_t bytes) { return FormatSize(static_cast<double>(bytes)); }
std::string FormatRate(double fpr);
// Lists only the first few ranges, if there are many.
std::string FormatScores(const std::vector<ScoreRange>& ranges);

}  // namespace plbf

#endif  // PLBF_CLIENT_REPORT_QUANTITIES_H_
