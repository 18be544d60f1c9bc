#ifndef PLBF_CORE_FILTER_HIERARCHICAL_QUERY_H_
#define PLBF_CORE_FILTER_HIERARCHICAL_QUERY_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/filter/filter.h"
#include "core/filter/query.h"
#include "core/keys/key_hash.h"

namespace plbf {

// A lookup that a snapshot passed.
struct Hit {
  size_t query = 0;
  std::string entry;  // In canonical form.
  KeyHash hash;
};

// The part of QueryFilter() for a hierarchical key type. A query gets 1 if any of its lookups does,
// unless one of them is on the allowlist. `queries` are canonical. If `hits` is not null, the
// snapshot's hits are appended to it, in no particular order.
QueryStats QueryHierarchy(const Filter& filter, Overrides overrides,
                          std::span<const std::string_view> queries, std::span<uint8_t> answers,
                          std::vector<Hit>* hits = nullptr);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_HIERARCHICAL_QUERY_H_
