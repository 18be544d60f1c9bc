// How a server confirms the build options that it knows. Protobuf drops an unknown field silently.

#ifndef PLBF_PROTO_KNOWN_OPTIONS_H_
#define PLBF_PROTO_KNOWN_OPTIONS_H_

#include <string>

#include <absl/status/status.h>

#include "plbf/build.h"

namespace plbf {

// The key in the initial metadata of BuildFilter and ImportFilter.
inline constexpr const char* kBuildOptionsKey = "plbf-build-options";

// The value for that key: the names of the options beyond those of release 0.1, with commas.
std::string KnownBuildOptions();

// Fails with kUnimplemented if `options` sets an option that a server's list lacks.
absl::Status CheckKnownOptions(const BuildOptions& options, const std::string& known);

}  // namespace plbf

#endif  // PLBF_PROTO_KNOWN_OPTIONS_H_
