#ifndef PLBF_CORE_KEYS_HASH_SORT_H_
#define PLBF_CORE_KEYS_HASH_SORT_H_

// A bucket sort for values that are ordered first by a uniform 64-bit number. It is several times
// faster than a comparison sort. With non-uniform numbers it slows down to a comparison sort at
// worst.

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

namespace plbf {

namespace hash_sort {

// Distributes `from` into buckets in `to` by the numbers' top bits, and returns where each bucket
// ends.
template <typename T, typename NumberOf>
std::vector<size_t> Distribute(std::span<const T> from, std::span<T> to, int bucket_bits,
                               const NumberOf& number_of) {
  uint64_t lowest = std::numeric_limits<uint64_t>::max();
  uint64_t highest = 0;
  for (const T& value : from) {
    lowest = std::min(lowest, number_of(value));
    highest = std::max(highest, number_of(value));
  }
  const int shift = std::max(static_cast<int>(std::bit_width(highest - lowest)) - bucket_bits, 0);
  const auto bucket_of = [&](const T& value) { return (number_of(value) - lowest) >> shift; };

  std::vector<size_t> next(((highest - lowest) >> shift) + 1);
  for (const T& value : from) ++next[bucket_of(value)];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), size_t{0});
  for (const T& value : from) to[next[bucket_of(value)]++] = value;
  return next;
}

// With about one value per bucket, the final insertion sort has little left to do.
template <typename T, typename NumberOf, typename Less>
void SortInto(std::span<const T> from, std::span<T> to, const NumberOf& number_of,
              const Less& less) {
  constexpr size_t kMaxInsertionSort = 32;
  if (from.empty()) return;
  size_t begin = 0;
  for (const size_t end : Distribute(from, to, std::bit_width(from.size()), number_of)) {
    if (end - begin > kMaxInsertionSort) std::sort(to.begin() + begin, to.begin() + end, less);
    begin = end;
  }
  for (size_t i = 1; i < to.size(); ++i) {
    if (!less(to[i], to[i - 1])) continue;
    const T value = to[i];
    size_t place = i;
    for (; place > 0 && less(value, to[place - 1]); --place) to[place] = to[place - 1];
    to[place] = value;
  }
}

}  // namespace hash_sort

template <typename T, typename NumberOf, typename Less = std::less<T>>
void SortByHash(std::vector<T>& values, const NumberOf& number_of, const Less& less = {}) {
  if (values.empty()) return;
  // The first pass makes buckets that fit in the cache.
  const int bucket_bits = std::clamp(static_cast<int>(std::bit_width(values.size())) - 12, 1, 10);
  std::vector<T> distributed(values.size());
  size_t begin = 0;
  for (const size_t end : hash_sort::Distribute<T>(values, distributed, bucket_bits, number_of)) {
    hash_sort::SortInto<T>(std::span(distributed).subspan(begin, end - begin),
                           std::span(values).subspan(begin, end - begin), number_of, less);
    begin = end;
  }
}

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_HASH_SORT_H_
