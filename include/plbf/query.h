#ifndef PLBF_QUERY_H_
#define PLBF_QUERY_H_

// The options and results of queries, adds and removes. Plain values.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "plbf/filter_info.h"

namespace plbf {

struct QueryOptions {
  // The model that gave the scores. If the filter was built with another, the scores are ignored,
  // and the keys are looked up as for `exact`.
  std::string model_id;
  // Answers must reflect all changes up to this position, such as that of another process's write.
  // A server or watched copy that does not have it fails with kUnavailable, except that a server
  // fails with kDataLoss if that write has been lost. A LocalFilter has no position, so it
  // fails whenever this is set.
  Position min_position;
  // Checks each "maybe" against the keys' 128-bit hashes on disk, so that true means "yes". It
  // needs no scores, and ignores any.
  //
  // Fails with kFailedPrecondition where there are no records: in a version that was imported
  // without them, and in a file that was exported without them. Fails with kDataLoss if they are
  // damaged.
  bool exact = false;
  // Asks for Answers::matches. Requires `exact`.
  bool with_matches = false;
  // A query fails with kInvalidArgument if all of its keys are malformed, unless this is set. Set
  // it for the later batches of a long list.
  bool allow_all_malformed = false;

  // An exact query that also gives Answers::explanations.
  bool explain = false;
};

// Why a key got its answer. All is empty if no entry and no allowlist covers the key.
struct Explanation {
  std::string match;                 // The most specific entry that covers the key.
  std::vector<std::string> sources;  // Those that have this entry.

  // These four describe the entry's add, if it is in the source "added".
  std::optional<std::chrono::system_clock::time_point> expire_time;
  std::string note;
  std::string added_by;  // The name of the token, or of the client's certificate.
  std::optional<std::chrono::system_clock::time_point> add_time;

  std::optional<std::string> allowed_by;  // The allowlist's entry that makes the answer "no".

  bool operator==(const Explanation&) const = default;
};

struct Answers {
  // In the order of the keys. False is certain; true may be a false positive, unless `exact`.
  std::vector<bool> maybe;
  // The version that answered, or 0 for a file. A batch above a megabyte is sent in parts. If the
  // version changes between parts, this is the version that answered the last part.
  uint64_t version = 0;
  // The answers reflect at least the changes up to here. Unset for a file.
  Position position;
  bool exact = false;
  // With `with_matches`, for each key the most specific entry that covers it, such as a parent
  // domain or a network. It is empty for a key that got "no".
  std::vector<std::string> matches;
  // How many of the keys were not of the filter's key type. Such a key usually gets "no". A
  // malformed name or URL still looks up its parents, so it can get "maybe" through one of them.
  uint64_t malformed_keys = 0;
  std::vector<size_t> malformed_indexes;  // Of those keys, in ascending order.

  std::vector<Explanation> explanations;  // With `explain`, one for each key.
};

struct ChangeOptions {
  // The model that gave the scores of an add. It need not be the filter's.
  std::string model_id;
  // Up to 100 printable ASCII characters. For at least an hour, repeating a call with the same id
  // has no further effect. The library's own retries are safe even if this is empty.
  std::string request_id;

  // For an add: the keys expire after this long, unless another add gives them longer.
  std::optional<std::chrono::milliseconds> ttl;
  // For an add: up to 512 bytes of UTF-8, which an Explanation shows.
  std::string note;

  // For a removal: the only source to remove the keys from, such as "added".
  std::string source;

  // Called if the write does not have the effect that it seems to, as when the allowlist overrules
  // an add. The text is for people, and its wording may change.
  std::function<void(const std::string&)> on_warning;
};

}  // namespace plbf

#endif  // PLBF_QUERY_H_
