// Results as JSON objects. Their field names are public.

#ifndef PLBF_CLIENT_CLI_JSON_OUTPUT_H_
#define PLBF_CLIENT_CLI_JSON_OUTPUT_H_

#include <string>
#include <string_view>
#include <vector>

#include "client/input/inspection.h"
#include "client/load/query_load.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"
#include "plbf/query.h"

namespace plbf {

std::string AsJson(const Plan& plan);
std::string AsJson(const FilterInfo& filter);
std::string AsJson(const std::vector<FilterInfo>& filters);
std::string AsJson(const std::vector<VersionInfo>& versions);
std::string AsJson(const LoadResult& load);
std::string AsJson(const Inspection& inspection);
std::string AsJson(const BuildInfo& build);
std::string AsJson(const std::vector<BuildInfo>& builds);
// Describes the filter that a build made, with the build's id and warnings.
std::string ResultAsJson(const BuildInfo& build);

// A quoted JSON string. Bytes that are not UTF-8 become U+FFFD.
std::string JsonString(std::string_view text);
std::string JsonStrings(const std::vector<std::string>& texts);

// The fields that apply, without the braces around them.
std::string JsonFields(const Explanation& explanation);

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_JSON_OUTPUT_H_
