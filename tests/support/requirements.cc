#include "tests/support/requirements.h"

#include <unistd.h>

#include <cstdlib>
#include <sstream>
#include <string>

#include <gtest/gtest.h>

#include "tests/support/samples.h"

namespace plbf {

// GTEST_SKIP() only returns from the function that it is in. GoogleTest treats this exception as a
// result that has been reported already.
void SkipTest(const std::string& reason) {
  [&] { GTEST_SKIP() << reason; }();
  throw testing::AssertionException(
      {testing::TestPartResult::kSkip, __FILE__, __LINE__, reason.c_str()});
}

std::string RequireProgram(const std::string& name) {
  const char* search_path = std::getenv("PATH");
  std::istringstream folders(std::string(search_path == nullptr ? "" : search_path) + ":/usr/sbin");
  for (std::string path; std::getline(folders, path, ':');) {
    path += "/" + name;
    if (access(path.c_str(), X_OK) == 0) return path;
  }
  SkipTest(name + " is not installed");
}

void RequireWordLists() {
  const auto require = [](const std::string& list) {
    const std::string path = kWordListFolder + list;
    if (access(path.c_str(), R_OK) != 0) SkipTest(path + " is not installed");
  };
  require(kEnglishWordList);
  for (const char* list : kForeignWordLists) require(list);
}

}  // namespace plbf
