#ifndef PLBF_CLIENT_REPORT_FIGURES_H_
#define PLBF_CLIENT_REPORT_FIGURES_H_

// The report's pictures, in SVG.

#include <string>

#include "plbf/analysis.h"
#include "plbf/plan.h"

namespace plbf {

// The two histograms, with the regions behind them. The histogram must not be empty.
std::string ScoresFigure(const Analysis& analysis);

// Plots bits per key against the rate, next to a Bloom filter. The filter must have keys.
std::string SizesFigure(const Analysis& analysis);

// Darker for a stricter region.
std::string ColourOf(const Region& region);

double BloomBitsPerKey(double fpr);

}  // namespace plbf

#endif  // PLBF_CLIENT_REPORT_FIGURES_H_
