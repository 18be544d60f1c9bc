#ifndef PLBF_CLIENT_REPORT_REPORT_H_
#define PLBF_CLIENT_REPORT_REPORT_H_

#include <string>

#include "plbf/analysis.h"

namespace plbf {

// One HTML page, which needs no other file and runs no script.
std::string ReportOn(const Analysis& analysis);

}  // namespace plbf

#endif  // PLBF_CLIENT_REPORT_REPORT_H_
