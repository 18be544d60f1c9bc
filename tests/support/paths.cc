#include "tests/support/paths.h"

namespace plbf {

std::string SourcePath(std::string_view relative) {
  return PLBF_SOURCE_DIR "/" + std::string(relative);
}

std::string PlbfPath() { return PLBF_PROGRAM_DIR "/plbf"; }

std::string PlbfdPath() { return PLBF_PROGRAM_DIR "/plbfd"; }

std::string NextReleasePath(std::string_view program) {
  return PLBF_TEST_DIR "/" + std::string(program) + "_next";
}

}  // namespace plbf
