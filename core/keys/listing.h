// A filter is the union of named sources. Builds make all of them except "added", which holds the
// keys that were added one write at a time.

#ifndef PLBF_CORE_KEYS_LISTING_H_
#define PLBF_CORE_KEYS_LISTING_H_

#include <algorithm>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/keys/text_arena.h"
#include "plbf/filter_info.h"

namespace plbf {

// Since 1970. Unlike a time_point in nanoseconds, it holds any value that a file may have.
using Micros = int64_t;
inline constexpr Micros kNoExpiry = std::numeric_limits<Micros>::max();

inline Micros MicrosOf(std::chrono::system_clock::time_point time) {
  return std::chrono::floor<std::chrono::microseconds>(time.time_since_epoch()).count();
}

inline std::chrono::system_clock::time_point TimeOfMicros(Micros micros) {
  using Time = std::chrono::system_clock::time_point;
  return Time(std::chrono::microseconds(
      std::clamp(micros, MicrosOf(Time::min()) + 1, MicrosOf(Time::max()))));
}

inline constexpr std::string_view kDefaultSource = "default";
inline constexpr std::string_view kAddedSource = "added";

inline constexpr size_t kMaxSources = 64;  // Besides "added".
inline constexpr size_t kMaxNoteBytes = 512;

// Bit i stands for Sources::built[i].
using SourceSet = uint64_t;
inline constexpr SourceSet kAllSources = ~SourceSet{0};

// Calls `visit` with the index of each source in the set.
template <typename Visit>
void ForEachSource(SourceSet sources, const Visit& visit) {
  for (; sources != 0; sources &= sources - 1) visit(std::countr_zero(sources));
}

// The sources of one version, as of its records.
struct Sources {
  // Those of a version from before release 0.3, or without records.
  static Sources OnlyDefault(uint64_t key_count, std::chrono::system_clock::time_point time = {}) {
    return {{{std::string(kDefaultSource), key_count, time}}};
  }

  // Returns the empty set unless a build made a source with this name.
  SourceSet Find(std::string_view name) const {
    const auto found = std::ranges::find(built, name, &SourceInfo::name);
    return found == built.end() ? 0 : SourceSet{1} << (found - built.begin());
  }

  std::vector<SourceInfo> built;
  SourceInfo added = {std::string(kAddedSource)};
  Micros first_expiry = kNoExpiry;
};

// What is known of a key's add. It does not own its texts.
struct Addition {
  bool operator==(const Addition&) const = default;

  void CopyTextsTo(TextArena& arena) {
    note = note.empty() ? "" : arena.Copy(note);
    added_by = added_by.empty() ? "" : arena.Copy(added_by);
  }

  Micros add_time = 0;  // 0 if a release before 0.3 made the add.
  Micros expire_time = kNoExpiry;
  std::string_view note;
  std::string_view added_by;
};

// A second add never shortens a key's life, and takes over its description only if it has a note.
inline Addition Renewed(const std::optional<Addition>& earlier, const Addition& later) {
  if (!earlier || earlier->expire_time <= later.add_time) return later;
  Addition renewed = later.note.empty() ? *earlier : later;
  renewed.expire_time = std::max(earlier->expire_time, later.expire_time);
  return renewed;
}

// Why a key is in a filter.
struct Listing {
  bool operator==(const Listing&) const = default;

  bool empty() const { return sources == 0 && !addition; }

  void DropIfExpired(Micros now) {
    if (addition && addition->expire_time <= now) addition.reset();
  }

  SourceSet sources = 0;
  // The sources that a removal took it from. Their next builds report it if they bring it back.
  SourceSet removed_from = 0;
  std::optional<Addition> addition;  // Set if it is in the source "added".
};

// Most keys have this listing, so it is not stored.
inline constexpr Listing kUsualListing = {.sources = 1};

// What one or more changes do to a listing. The removals come before the addition.
struct ListingEdit {
  bool operator==(const ListingEdit&) const = default;

  void ApplyTo(Listing& listing) const {
    listing.removed_from |= listing.sources & removes;
    listing.sources &= ~removes;
    if (removes_addition) listing.addition.reset();
    if (addition) listing.addition = Renewed(listing.addition, *addition);
  }

  ListingEdit Then(const ListingEdit& next) const {
    Listing added = {.addition = addition};
    next.ApplyTo(added);
    return {removes | next.removes, removes_addition || next.removes_addition, added.addition};
  }

  SourceSet removes = 0;
  bool removes_addition = false;
  std::optional<Addition> addition;
};

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_LISTING_H_
