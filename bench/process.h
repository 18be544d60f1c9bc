#ifndef PLBF_BENCH_PROCESS_H_
#define PLBF_BENCH_PROCESS_H_

#include <fstream>
#include <stdexcept>
#include <string>

#include <fmt/format.h>

namespace plbf {

// Reads a line such as "VmRSS: 1024 kB" of a file in /proc.
inline double ProcessField(const std::string& pid, const std::string& file,
                           const std::string& field) {
  std::ifstream lines(fmt::format("/proc/{}/{}", pid, file));
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with(field + ":")) return std::stod(line.substr(field.size() + 1));
  }
  throw std::runtime_error("cannot read the daemon's " + field);
}

}  // namespace plbf

#endif  // PLBF_BENCH_PROCESS_H_
