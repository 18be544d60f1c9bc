// What a test needs from the machine. If it is missing, these functions end the test and report it
// as skipped. Call them on the test's own thread: in its body, a helper or a fixture's constructor.

#ifndef PLBF_TESTS_SUPPORT_REQUIREMENTS_H_
#define PLBF_TESTS_SUPPORT_REQUIREMENTS_H_

#include <string>

namespace plbf {

[[noreturn]] void SkipTest(const std::string& reason);

// Returns the program's path. It looks in PATH and in /usr/sbin.
std::string RequireProgram(const std::string& name);

// The files that WordLists() reads.
void RequireWordLists();

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_REQUIREMENTS_H_
