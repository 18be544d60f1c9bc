// The planner follows Sato and Matsui, "Fast Construction of Partitioned Learned Bloom Filter with
// Theoretical Guarantees". Their letters are our names:
//
//   N  segments       g, G  a segment's, a region's share of the keys        f  a region's rate
//   k  regions        h, H  the same of the non-keys                         F  the target rate

#ifndef PLBF_CORE_PLAN_SHARES_H_
#define PLBF_CORE_PLAN_SHARES_H_

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

namespace plbf {

struct Shares {
  Shares& operator+=(const Shares& other) {
    keys += other.keys;
    non_keys += other.non_keys;
    return *this;
  }

  // Infinite where there are keys and no non-keys, and 0 where there are no keys.
  double ratio() const { return keys == 0 ? 0 : keys / non_keys; }

  double keys = 0;
  double non_keys = 0;
};

// Sums the counts. The sum may exceed 2^64.
double Total(std::span<const uint64_t> counts);

inline constexpr double kImpossible = -std::numeric_limits<double>::infinity();

// Prefix sums that give the shares of any run of segments in constant time.
class ShareSums {
 public:
  explicit ShareSums(std::span<const Shares> segments);

  size_t size() const { return sums_.size() - 1; }

  // Returns the shares of the segments in [begin, end).
  Shares Between(size_t begin, size_t end) const {
    const Sum& a = sums_[begin];
    const Sum& b = sums_[end];
    return {(b.rounded.keys - a.rounded.keys) + (b.error.keys - a.error.keys),
            (b.rounded.non_keys - a.rounded.non_keys) + (b.error.non_keys - a.error.non_keys)};
  }

  // G log2(G / H): the bits per key that these segments save as a region of their own. Only the
  // last region may lack non-keys, and this function is not called for the last region.
  double Divergence(size_t begin, size_t end) const {
    const Shares shares = Between(begin, end);
    if (shares.non_keys <= 0) return kImpossible;
    return shares.keys <= 0 ? 0 : shares.keys * std::log2(shares.keys / shares.non_keys);
  }

 private:
  // Each prefix sum keeps its rounding error. Otherwise a count of 1 would be lost after a count of
  // 2^63.
  struct Sum {
    Shares rounded;
    Shares error;
  };

  std::vector<Sum> sums_;
};

}  // namespace plbf

#endif  // PLBF_CORE_PLAN_SHARES_H_
