#ifndef PLBF_TESTS_SUPPORT_TYPED_SAMPLES_H_
#define PLBF_TESTS_SUPPORT_TYPED_SAMPLES_H_

// Seeded keys of each key type but kBytes.

#include <cstddef>
#include <cstdint>
#include <string>

#include "core/keys/random.h"
#include "plbf/filter_info.h"
#include "tests/support/samples.h"

namespace plbf {

// Entries at many levels. Their letters lean another way than those of TypedQueries().
KeyList TypedEntries(KeyType type, size_t count, uint64_t seed);

// Queries that make a lookup at nearly every level of TypedEntries(), and share few of them.
KeyList TypedQueries(KeyType type, size_t count, uint64_t seed);

// Domains of which half are below one of ten parents: shared0.test to shared9.test.
KeyList DomainsWithSharedParents(size_t count, uint64_t seed);

// Returns a query that the entry covers, in a random one of its spellings. `entry` must come from
// TypedEntries().
std::string CoveredQuery(KeyType type, const std::string& entry, Random& random);

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_TYPED_SAMPLES_H_
