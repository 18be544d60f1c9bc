#ifndef PLBF_CLIENT_LOAD_LATENCIES_H_
#define PLBF_CLIENT_LOAD_LATENCIES_H_

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace plbf {

// A latency histogram with buckets 1% apart, so that its size does not grow with a run's length.
class Latencies {
 public:
  void Add(double seconds) {
    const double step = std::log(std::max(seconds, kShortest) / kShortest) / std::log(kStep);
    ++counts_[std::min(static_cast<size_t>(step), counts_.size() - 1)];
    ++total_;
  }

  void Add(const Latencies& other) {
    for (size_t i = 0; i < counts_.size(); ++i) counts_[i] += other.counts_[i];
    total_ += other.total_;
  }

  uint64_t total() const { return total_; }

  // Returns the latency that this share of the samples did not exceed.
  double Quantile(double share) const {
    const auto rank = static_cast<uint64_t>(std::ceil(share * static_cast<double>(total_)));
    size_t step = 0;
    for (uint64_t seen = counts_[0]; seen < rank; seen += counts_[++step]) {
    }
    return kShortest * std::pow(kStep, static_cast<double>(step) + 0.5);
  }

 private:
  static constexpr double kShortest = 1e-7;
  static constexpr double kStep = 1.01;

  std::vector<uint64_t> counts_ = std::vector<uint64_t>(2400);  // Up to over half an hour.
  uint64_t total_ = 0;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_LOAD_LATENCIES_H_
