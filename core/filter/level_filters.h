#ifndef PLBF_CORE_FILTER_LEVEL_FILTERS_H_
#define PLBF_CORE_FILTER_LEVEL_FILTERS_H_

// Keeps the false-positive rate per query, although a query of a hierarchical key type makes a
// lookup at each level (core/keys/levels.h).
//
// Each level has a ribbon filter of its own keys, with a rate w equal to that level's share of all
// keys. A lookup must pass it as well as the backup of its region, whose rate is f. So a query
// passes with a chance of at most
//
//   the sum of w f over its lookups,
//
// and the w of one query add up to at most 1. That is the rate of a single lookup which is drawn
// from the query's lookups with the chances w. So the model, the planner and the test for drift can
// treat a query as that one lookup, and need not know about levels.
//
// These rates are the cheapest that add up to 1. They cost the entropy of the keys' levels, which
// is nothing if all keys have one level.

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include <absl/status/statusor.h>

#include "core/backup/backup_filter.h"
#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/filter/build_control.h"
#include "core/filter/counted_records.h"
#include "core/keys/key_hash.h"
#include "core/keys/key_type.h"
#include "core/keys/levels.h"

namespace plbf {

using LevelRates = std::array<double, kLevels>;

// A level without keys gets 0. A top level gets the lowest rate that a ribbon has, 2^-32, because
// one false positive there could let most traffic through.
LevelRates RatesOfLevels(const Hierarchy& hierarchy, const LevelCounts& keys);

// An estimate of the size of the level filters.
uint64_t PriceLevels(const LevelRates& rates, const LevelCounts& keys);

// Draws the lookup that represents a query. Each lookup's chance is the rate of its level. If those
// rates add up to less than 1, the result may be empty. The same query always gives the same
// result.
std::optional<std::string_view> DrawLookup(KeyHash query, std::span<const Lookup> lookups,
                                           const LevelRates& rates);

// The score that a query counts under if no lookup was drawn. Few keys score this low, so the plan
// can give such queries nearly the rate of 0 that they really have.
inline constexpr double kScoreOfNoLookup = 0;

// Immutable.
class LevelFilters {
 public:
  static absl::StatusOr<LevelFilters> Fill(const LevelRates& rates, const CountedRecords& counted,
                                           const BuildControl& control);

  // The hash with which a level's filter is probed. It must err independently of the regions'
  // backups, and it keeps `high`, so that sorted records stay sorted.
  static KeyHash Rehash(KeyHash hash) { return {hash.high, Mix(hash.low + kGoldenStep)}; }

  const BackupFilter& Of(Level level) const {
    return filters_[level] ? *filters_[level] : *reject_all_;
  }

  bool MayContain(KeyHash hash) const { return Of(LevelOf(hash)).MayContain(Rehash(hash)); }

  // The levels that have keys.
  const LevelSet& in_use() const { return in_use_; }
  const LevelRates& rates() const { return rates_; }

  void Write(ByteWriter& writer) const;
  // The result is meaningful only if the reader has not failed.
  static LevelFilters Read(ByteReader& reader);

 private:
  void Set(Level level, std::unique_ptr<BackupFilter> filter);

  std::array<std::unique_ptr<BackupFilter>, kLevels> filters_;  // Null for a level without keys.
  std::unique_ptr<BackupFilter> reject_all_ = NewRejectAllFilter();
  LevelSet in_use_;
  LevelRates rates_{};
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_LEVEL_FILTERS_H_
