// The syntax that Adblock Plus, uBlock Origin and AdGuard share.

#ifndef PLBF_CLIENT_INPUT_ADBLOCK_RULES_H_
#define PLBF_CLIENT_INPUT_ADBLOCK_RULES_H_

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <unordered_set>

#include <absl/status/status.h>

#include "client/input/key_sink.h"
#include "client/input/reading_notes.h"

namespace plbf {

// Such as "[Adblock Plus 2.0]".
bool IsAdblockHeader(std::string_view line);
// True for a rule that cannot be an address, whether or not it blocks a domain.
bool IsAdblockRule(std::string_view line);

// Turns rules into keys. A rule with $badfilter cancels the same rule without that option, even an
// earlier one. So from the first rule on, keys are held in memory until the end of the file. Once
// they take 64 MiB, the oldest is passed on, and can no longer be cancelled.
class AdblockRules {
 public:
  // `keys` must outlive this object.
  explicit AdblockRules(KeySink& keys) : keys_(keys) {}

  // A rule gives a key if it blocks a whole domain, and an exception if it unblocks one. Any other
  // rule is counted as skipped.
  absl::Status AddRule(std::string_view rule, Excerpt where);
  // Adds a key from a line that is not a rule, in its place among the others.
  absl::Status AddKey(std::string_view key, uint64_t line) {
    return held_.empty() ? keys_.Add(key, line) : Hold({std::string(key), key.size(), line});
  }
  absl::Status Finish();

 private:
  struct HeldKey {
    size_t bytes() const { return sizeof(HeldKey) + text.size(); }

    // The key. For a rule, '$' and the sorted options follow. An exception also ends in "@@", so
    // that a $badfilter rule cancels only a rule of its own kind.
    std::string text;
    size_t key_size = 0;
    uint64_t line = 0;
    bool is_exception = false;
  };

  absl::Status Hold(HeldKey key);
  absl::Status ReleaseOldest();

  KeySink& keys_;
  std::deque<HeldKey> held_;
  size_t held_bytes_ = 0;
  std::unordered_set<std::string> cancelled_;  // Each as HeldKey::text.
  size_t cancelled_bytes_ = 0;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_ADBLOCK_RULES_H_
