// Absolute paths are compiled into paths.cc alone, so that a compiler cache can share all other
// objects between checkouts.

#ifndef PLBF_TESTS_SUPPORT_PATHS_H_
#define PLBF_TESTS_SUPPORT_PATHS_H_

#include <string>
#include <string_view>

namespace plbf {

// `relative` starts at the repository's root.
std::string SourcePath(std::string_view relative);

// The programs of this build.
std::string PlbfPath();
std::string PlbfdPath();
// "plbf" or "plbfd" of this build, but stating the next release.
std::string NextReleasePath(std::string_view program);

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_PATHS_H_
