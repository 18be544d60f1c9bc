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

namespace plbf {

std::string AsText(const Plan& plan);
std::string AsText(const FilterInfo& filter);
std::string AsText(const std::vector<FilterInfo>& filters);
std::string AsText(const std::vector<VersionInfo>& versions);
std::string AsText(const LoadResult& load);
std::string AsText(const Inspection& inspection);
std::string AsText(const BuildInfo& build);
std::string AsText(const std::vector<BuildInfo>& builds);

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_TEXT_OUTPUT_H_
