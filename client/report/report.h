#ifndef PLBF_CLIENT_REPORT_REPORT_H_
#define PLBF_CLIENT_REPORT_REPORT_H_

#include <string>

#include "plbf/analysis.h"

namespace plbf {

// Returns a self-contained HTML page without scripts.
std::string RenderReport(const Analysis& analysis);

}  // namespace plbf

#endif  // PLBF_CLIENT_REPORT_REPORT_H_
