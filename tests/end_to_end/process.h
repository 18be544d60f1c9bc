#ifndef PLBF_TESTS_END_TO_END_PROCESS_H_
#define PLBF_TESTS_END_TO_END_PROCESS_H_

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "tests/support/scratch_folder.h"

namespace plbf {

// A child process, with its output kept. It is killed if it outlives the object, or the test.
class Process {
 public:
  // `environment` is all that it gets, as NAME=VALUE.
  explicit Process(std::vector<std::string> arguments, const std::string& input = "",
                   std::vector<std::string> environment = {});
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  pid_t id() const { return pid_; }

  // After SIGSTOP, it has stopped when this returns.
  void Signal(int signal) const;
  bool Running();
  // The exit status, or 128 plus the signal that ended it.
  int Wait();

  std::string out() const { return ReadFile(files_.Path("out")); }
  std::string err() const { return ReadFile(files_.Path("err")); }

 private:
  void Reap(int flags);

  ScratchFolder files_;
  pid_t pid_;
  std::optional<int> status_;
};

struct Outcome {
  int status = 0;
  std::string out;
  std::string err;
};

inline Outcome RunProgram(const std::vector<std::string>& arguments, const std::string& input = "",
                          const std::vector<std::string>& environment = {}) {
  Process process(arguments, input, environment);
  return {process.Wait(), process.out(), process.err()};
}

}  // namespace plbf

#endif  // PLBF_TESTS_END_TO_END_PROCESS_H_
