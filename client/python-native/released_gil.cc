#include "client/python-native/released_gil.h"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace plbf::python {
namespace {

std::atomic<int> threads_without_gil = 0;
std::atomic<int> waiting_forks = 0;

void BeforeFork() {
  ++waiting_forks;
  while (threads_without_gil > 0) std::this_thread::sleep_for(std::chrono::microseconds(100));
}

}  // namespace

void ReleasedGil::RegisterForkHandlers() {
  pthread_atfork(BeforeFork, [] { --waiting_forks; }, [] { waiting_forks = 0; });
}

ReleasedGil::ReleasedGil(bool release) {
  // A library may fork without holding the GIL, and must not wait for ever.
  if (!release || waiting_forks > 0) return;
  ++threads_without_gil;
  thread_ = PyEval_SaveThread();
}

ReleasedGil::~ReleasedGil() {
  if (thread_ == nullptr) return;
  --threads_without_gil;  // This comes first, because a thread that forks holds the GIL.
  try {
    PyEval_RestoreThread(thread_);
  } catch (...) {
    // While Python exits, it ends a daemon thread here by unwinding its stack. That would abort the
    // process, so the thread waits for the exit instead, as it does from Python 3.14 on.
    for (;;) pause();
  }
}

}  // namespace plbf::python
