#ifndef PLBF_TESTS_SUPPORT_WAIT_UNTIL_H_
#define PLBF_TESTS_SUPPORT_WAIT_UNTIL_H_

#include <algorithm>
#include <chrono>
#include <functional>
#include <stdexcept>
#include <string>
#include <thread>

namespace plbf {

// Polls until `condition` holds. The limit only keeps a broken test from hanging.
inline void WaitUntil(const std::string& what, const std::function<bool()>& condition) {
  const auto limit = std::chrono::steady_clock::now() + std::chrono::minutes(2);
  // Many conditions start a process or read a file, so a long wait polls less often.
  constexpr std::chrono::milliseconds kLongestPause(50);
  std::chrono::milliseconds pause(2);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > limit) throw std::runtime_error("never saw " + what);
    std::this_thread::sleep_for(pause);
    pause = std::min(pause + pause / 2, kLongestPause);
  }
}

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_WAIT_UNTIL_H_
