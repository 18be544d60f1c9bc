#include "tests/end_to_end/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

namespace plbf {
namespace {

std::vector<char*> Pointers(std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  for (size_t i = 0; i < strings.size(); ++i) pointers[i] = strings[i].data();
  return pointers;
}

}  // namespace

Process::Process(std::vector<std::string> arguments, const std::string& input,
                 std::vector<std::string> environment) {
  const std::vector<std::string> streams = {files_.Write("in", input), files_.Write("out", ""),
                                            files_.Write("err", "")};
  const std::vector<char*> argv = Pointers(arguments);
  const std::vector<char*> envp = Pointers(environment);
  pid_ = fork();
  if (pid_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    for (int fd = 0; fd < 3; ++fd) dup2(open(streams[fd].c_str(), O_RDWR | O_CLOEXEC), fd);
    execve(argv[0], argv.data(), envp.data());
    _exit(127);
  }
  if (pid_ < 0) throw std::runtime_error("cannot start " + arguments[0]);
}

Process::~Process() {
  if (Running()) Signal(SIGKILL);
  Wait();
}

void Process::Signal(int signal) const {
  if (status_) return;
  kill(pid_, signal);
  siginfo_t stopped{};
  if (signal == SIGSTOP) waitid(P_PID, pid_, &stopped, WSTOPPED | WEXITED | WNOWAIT);
}

bool Process::Running() {
  Reap(WNOHANG);
  return !status_;
}

int Process::Wait() {
  Reap(0);
  return status_.value_or(-1);
}

void Process::Reap(int flags) {
  int status = 0;
  if (status_ || TEMP_FAILURE_RETRY(waitpid(pid_, &status, flags)) != pid_) return;
  status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

}  // namespace plbf
