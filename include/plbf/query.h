#ifndef PLBF_QUERY_H_
#define PLBF_QUERY_H_

// What goes with a batch of keys, and what comes back. Plain values.

#include <cstdint>
#include <string>
#include <vector>

#include "plbf/filter_info.h"

namespace plbf {

struct QueryOptions {
  // Required if the filter was built with one.
  std::string model_id;
  // Accept no answers from before this, such as the position of another process's write. A server
  // or a watched copy that has not reached it fails with kUnavailable. A file has reached none.
  Position min_position;
};

struct Answers {
  // In the order of the keys. False is certain; true may be a false positive.
  std::vector<bool> maybe;
  // The version that answered, or 0 for a file. A batch above a megabyte is sent in parts, and if a
  // new version comes between them, this is the one that answered the last.
  uint64_t version = 0;
  // The answers reflect at least the changes up to here. Unset for a file.
  Position position;
};

struct ChangeOptions {
  // For an add: required if the filter was built with one.
  std::string model_id;
  // Up to 100 printable ASCII characters. For at least an hour, the same call with the same id has
  // no further effect. The library's own retries are safe without one.
  std::string request_id;
};

}  // namespace plbf

#endif  // PLBF_QUERY_H_
