#include "core/keys/hash_sort.h"

#include <algorithm>
#include <vector>

#include <gtest/gtest.h>

#include "core/keys/key_hash.h"
#include "core/keys/random.h"

namespace plbf {
namespace {

TEST(HashSort, EqualsAComparisonSortHoweverTheNumbersAreSpread) {
  Random random(110);
  for (const size_t size : {0, 1, 2, 33, 1000, 200'000}) {
    for (const uint64_t mask :
         {~uint64_t{0}, uint64_t{0}, uint64_t{7}, uint64_t{0xff00000000000fff}}) {
      std::vector<KeyHash> hashes(size);
      for (KeyHash& hash : hashes) hash = {random.Next() & mask, random.Next() % 100};
      std::vector<KeyHash> expected = hashes;
      std::sort(expected.begin(), expected.end());
      SortByHash(hashes, [](KeyHash hash) { return hash.high; });
      ASSERT_TRUE(hashes == expected) << size << " under " << mask;
    }
  }
}

}  // namespace
}  // namespace plbf
