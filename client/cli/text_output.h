// Results for people to read.

#ifndef PLBF_CLIENT_CLI_TEXT_OUTPUT_H_
#define PLBF_CLIENT_CLI_TEXT_OUTPUT_H_

#include <string>
#include <vector>

#include "client/input/inspection.h"
#include "client/load/query_load.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"
#include "plbf/query.h"

namespace plbf {

std::string AsText(const Plan& plan);
std::string AsText(const FilterInfo& filter);
std::string AsText(const std::vector<FilterInfo>& filters);
std::string AsText(const std::vector<VersionInfo>& versions);
std::string AsText(const LoadResult& load);
std::string AsText(const Inspection& inspection);
std::string AsText(const BuildInfo& build);

// The filter that a build has made, and what each source gained and lost.
std::string ResultAsText(const BuildInfo& build);

// Indented lines, or none if there is no reason to give.
std::string AsText(const Explanation& explanation);
std::string AsText(const std::vector<BuildInfo>& builds);

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_TEXT_OUTPUT_H_
