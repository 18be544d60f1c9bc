#include "core/filter/level_filters.h"

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "core/backup/ribbon_filter.h"
#include "core/filter/record_set.h"
#include "core/parallel/pipeline.h"
#include "core/status/status.h"

namespace plbf {

LevelRates RatesOfLevels(const Hierarchy& hierarchy, const LevelCounts& keys) {
  std::map<int, uint64_t> keys_of_family;
  for (size_t level = 0; level < kLevels; ++level) {
    if (!hierarchy.is_top(level)) keys_of_family[hierarchy.family_of(level)] += keys[level];
  }
  LevelRates rates{};
  for (size_t level = 0; level < kLevels; ++level) {
    if (keys[level] == 0) continue;
    const double share = hierarchy.is_top(level)
                             ? 0
                             : Fraction(keys[level], keys_of_family[hierarchy.family_of(level)]);
    rates[level] = std::max(share, kMinRibbonFpr);
  }
  return rates;
}

uint64_t PriceLevels(const LevelRates& rates, const LevelCounts& keys) {
  double bits = 0;
  for (size_t level = 0; level < kLevels; ++level)
    bits += PriceBackup(Backup::kRibbon, static_cast<double>(keys[level]), rates[level]).bits;
  return static_cast<uint64_t>(bits / 8);
}

std::optional<std::string_view> DrawLookup(KeyHash query, std::span<const Lookup> lookups,
                                           const LevelRates& rates) {
  // Mixed, so that the draw is independent of the query's role and of whether it is sampled.
  double draw = static_cast<double>(Mix(query.high) >> 11) * 0x1p-53;
  for (const Lookup& lookup : lookups) {
    draw -= rates[lookup.level];
    if (draw < 0) return lookup.bytes;
  }
  return std::nullopt;
}

absl::StatusOr<LevelFilters> LevelFilters::Fill(const LevelRates& rates,
                                                const CountedRecords& counted,
                                                const BuildControl& control) {
  const LevelCounts& keys = counted.keys_by_level();
  Cores cores(control.cores);
  std::array<std::unique_ptr<BackupBuilder>, kLevels> builders;
  for (size_t level = 0; level < kLevels; ++level) {
    if (keys[level] > 0)
      builders[level] = NewBackupBuilder(Backup::kRibbon, keys[level], rates[level], cores);
  }

  for (size_t bucket = 0; bucket < counted.records().buckets(); ++bucket) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(control.stop));
    PLBF_ASSIGN_OR_RETURN(const std::vector<Record> records, counted.records().ReadBucket(bucket));
    for (size_t i = 0; i < records.size(); ++i) {
      const KeyHash hash = records[i].hash;
      if (i == 0 || hash != records[i - 1].hash) builders[LevelOf(hash)]->Add(Rehash(hash));
    }
  }

  LevelFilters filters;
  for (size_t level = 0; level < kLevels; ++level) {
    if (builders[level]) filters.Set(level, std::exchange(builders[level], {})->Finish());
  }
  return filters;
}

void LevelFilters::Write(ByteWriter& writer) const {
  writer.Varint(kLevels - std::count(filters_.begin(), filters_.end(), nullptr));
  for (size_t level = 0; level < kLevels; ++level) {
    if (!filters_[level]) continue;
    writer.Byte(level);
    writer.Byte(static_cast<uint8_t>(filters_[level]->tag()));
    filters_[level]->Write(writer);
  }
}

LevelFilters LevelFilters::Read(ByteReader& reader) {
  LevelFilters filters;
  for (uint64_t left = reader.Varint(0, kLevels, "the number of levels"); left > 0; --left) {
    const Level level = reader.Byte();
    reader.Require(!filters.in_use_.Contains(level), "a level");
    std::unique_ptr<BackupFilter> filter =
        ReadBackup(static_cast<BackupTag>(reader.Byte()), reader);
    if (!reader.status().ok()) break;
    filters.Set(level, std::move(filter));
  }
  return filters;
}

void LevelFilters::Set(Level level, std::unique_ptr<BackupFilter> filter) {
  in_use_.Add(level);
  rates_[level] = filter->fpr();
  filters_[level] = std::move(filter);
}

}  // namespace plbf
