#ifndef PLBF_BENCH_TIMING_H_
#define PLBF_BENCH_TIMING_H_

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <functional>
#include <thread>
#include <vector>

namespace plbf {

template <typename Work>
double SecondsOf(const Work& work) {
  const auto began = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
}

// Shares `call(0)` to `call(calls - 1)` evenly among the threads.
inline double CallsPerSecond(size_t threads, size_t calls,
                             const std::function<void(size_t)>& call) {
  return static_cast<double>(calls) / SecondsOf([&] {
           std::vector<std::jthread> callers;
           callers.reserve(threads);
           for (size_t first = 0; first < threads; ++first) {
             callers.emplace_back([&, first] {
               for (size_t index = first; index < calls; index += threads) call(index);
             });
           }
         });
}

inline double Quantile(std::vector<double> values, double share) {
  const auto nth = values.begin() + static_cast<size_t>(share * (values.size() - 1));
  std::nth_element(values.begin(), nth, values.end());
  return *nth;
}

// Runs each measurement five times, taking turns so that all see the same machine.
inline std::vector<double> MediansOfFive(const std::vector<std::function<double()>>& measurements) {
  std::vector<std::vector<double>> runs(measurements.size());
  for (int round = 0; round < 5; ++round) {
    for (size_t i = 0; i < runs.size(); ++i) runs[i].push_back(measurements[i]());
  }
  std::vector<double> medians(runs.size());
  for (size_t i = 0; i < runs.size(); ++i) medians[i] = Quantile(runs[i], 0.5);
  return medians;
}

// The median of five runs, or of fewer if they take more than a second together.
template <typename Work>
double MedianSecondsOf(const Work& work) {
  std::vector<double> runs;
  double total = 0;
  while (runs.size() < 5 && total < 1) {
    total += runs.emplace_back(SecondsOf(work));
  }
  return Quantile(runs, 0.5);
}

}  // namespace plbf

#endif  // PLBF_BENCH_TIMING_H_
