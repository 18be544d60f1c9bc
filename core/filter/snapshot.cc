#include "core/filter/snapshot.h"

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include <fmt/format.h>

#include "core/backup/backup_filter.h"
#include "core/filter/names.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr uint8_t kXxh3Hash = 1;
constexpr uint64_t kTagBytes = 1;

// Stored: never renumber. Parts come in this order.
enum class Part : uint8_t {
  kSummary = 1,
  kModel = 2,
  kRegions = 3,
  kStrays = 4,
  kRules = 5,
  kKeyType = 6,
  kLevels = 7,
};

constexpr std::array kScoringCodes = {Scoring::kNone, Scoring::kCaller, Scoring::kBuiltIn};

void BeginPart(Part part, ByteWriter& writer) { writer.Byte(static_cast<uint8_t>(part)); }

void WriteSummaryPart(const Filter& filter, ByteWriter& writer) {
  BeginPart(Part::kSummary, writer);
  writer.Byte(kXxh3Hash);
  writer.Varint(kKeyHashSeed);
  writer.Word(filter.key_count);
  writer.Double(filter.expected_fpr);
  writer.Varint(std::find(kScoringCodes.begin(), kScoringCodes.end(), filter.scoring) -
                kScoringCodes.begin());
  writer.Double(filter.score_tolerance);
}

void WriteRulesParts(const KeyRules& rules, ByteWriter& writer) {
  if (rules.ignore_case || !rules.model_id.empty()) {
    BeginPart(Part::kRules, writer);
    WriteRules(rules, writer);
  }
  if (rules.key_type != KeyType::kBytes) {
    BeginPart(Part::kKeyType, writer);
    writer.Text(NameOf(rules.key_type));
    writer.Text(rules.traits().unicode_version);
  }
}

void WriteLevelsPart(const LevelFilters& levels, std::span<const uint64_t> known_non_keys,
                     ByteWriter& writer) {
  BeginPart(Part::kLevels, writer);
  levels.Write(writer);
  writer.Varint(known_non_keys.size());
  writer.Words(known_non_keys);
}

void WriteBackup(const Filter& filter, const Filter::Part& part, ByteWriter& writer) {
  if (filter.table.learned()) writer.Varint(part.key_count);
  writer.Byte(static_cast<uint8_t>(part.backup->tag()));
  part.backup->Write(writer);
}

void WriteParts(const Filter& filter, ByteWriter& writer) {
  WriteSummaryPart(filter, writer);
  if (filter.model) {
    BeginPart(Part::kModel, writer);
    filter.model->Write(writer);
  }
  BeginPart(Part::kRegions, writer);
  filter.table.Write(writer);
  for (const Filter::Part& region : filter.regions) WriteBackup(filter, region, writer);
  if (filter.strays.backup) {
    BeginPart(Part::kStrays, writer);
    WriteBackup(filter, filter.strays, writer);
  }
  WriteRulesParts(filter.rules, writer);
  if (filter.levels) WriteLevelsPart(*filter.levels, filter.known_non_keys, writer);
}

void ReadSummary(ByteReader& reader, Filter& filter) {
  const uint8_t hash = reader.Byte();
  if (reader.Varint() != kKeyHashSeed || hash != kXxh3Hash) {
    reader.Fail(absl::UnimplementedError("it names an unknown hash function or seed"));
  }
  filter.key_count = reader.Word();
  filter.expected_fpr = reader.Double();
  filter.scoring = kScoringCodes[reader.Varint(0, kScoringCodes.size() - 1, "the scoring")];
  filter.score_tolerance = reader.Double();
  reader.Require(IsScore(filter.expected_fpr), "the expected rate");
  reader.Require(IsScore(filter.score_tolerance), "the score tolerance");
}

Filter::Part ReadBackupOf(const Filter& filter, ByteReader& reader) {
  const uint64_t keys = filter.table.learned()
                            ? reader.Varint(0, filter.key_count, "a region's key count")
                            : filter.key_count;
  return {keys, ReadBackup(static_cast<BackupTag>(reader.Byte()), reader)};
}

void ReadKeyType(ByteReader& reader, KeyRules& rules) {
  constexpr size_t kMaxNameBytes = 32;
  const std::string name = reader.Text(kMaxNameBytes);
  const std::string unicode_version = reader.Text(kMaxNameBytes);
  const std::optional<KeyType> type = ValueNamed<KeyType>(name);
  if (!type || TraitsOf(*type).unicode_version != unicode_version) {
    reader.Fail(absl::UnimplementedError("it names an unknown key type or Unicode version"));
    return;
  }
  rules.key_type = *type;
  reader.Require(rules.key_type != KeyType::kBytes && !rules.ignore_case, "the key type");
}

void ReadLevels(ByteReader& reader, Filter& filter) {
  filter.levels = std::make_shared<LevelFilters>(LevelFilters::Read(reader));
  std::vector<uint64_t>& non_keys = filter.known_non_keys;
  non_keys.resize(reader.Varint(0, reader.remaining() / 8, "the number of known non-keys"));
  reader.Array(std::span(non_keys));
  reader.Require(std::ranges::is_sorted(non_keys), "the order of the known non-keys");
}

void ReadPart(Part part, ByteReader& reader, Filter& filter) {
  switch (part) {
    case Part::kSummary:
      return ReadSummary(reader, filter);
    case Part::kModel:
      filter.model = NgramModel::Read(reader);
      return;
    case Part::kRegions:
      filter.table = RegionTable::Read(reader);
      for (uint32_t r = 0; r < filter.table.regions() && reader.status().ok(); ++r) {
        filter.regions.push_back(ReadBackupOf(filter, reader));
      }
      return;
    case Part::kStrays:
      filter.strays = ReadBackupOf(filter, reader);
      return;
    case Part::kRules:
      filter.rules = ReadRules(reader);
      return;
    case Part::kKeyType:
      return ReadKeyType(reader, filter.rules);
    case Part::kLevels:
      return ReadLevels(reader, filter);
  }
  reader.Fail(absl::UnimplementedError(
      fmt::format("it has a part of unknown kind {}", static_cast<int>(part))));
}

void ReadParts(ByteReader& reader, Filter& filter) {
  for (Part previous{}; BodyHasMore(reader);) {
    const auto part = static_cast<Part>(reader.Byte());
    reader.Require(part > previous && (previous != Part{} || part == Part::kSummary),
                   "the order of the parts");
    ReadPart(part, reader, filter);
    previous = part;
  }
  const bool scorer_fits_table =
      filter.model ? filter.scoring == Scoring::kBuiltIn &&
                         filter.model->segments() == filter.table.segments()
                   : filter.scoring == Scoring::kCaller ||
                         (filter.scoring == Scoring::kNone && !filter.table.learned());
  const bool levels_fit_type = filter.rules.traits().hierarchy != nullptr
                                   ? filter.levels && filter.scoring != Scoring::kCaller
                                   : !filter.levels;
  reader.Require(!filter.regions.empty() && scorer_fits_table && levels_fit_type,
                 "the set of parts");
}

}  // namespace

absl::Status WriteSnapshot(const Filter& filter, ByteSink sink) {
  return WriteFrame(kSnapshotFrame, std::move(sink),
                    [&](ByteWriter& writer) { WriteParts(filter, writer); });
}

absl::StatusOr<Filter> ReadSnapshot(ByteSource source, uint64_t size) {
  Filter filter;
  PLBF_RETURN_IF_ERROR(ReadFrame(kSnapshotFrame, std::move(source), size,
                                 [&](ByteReader& reader) { ReadParts(reader, filter); }));
  return filter;
}

uint64_t SnapshotBytes(const Filter& filter) {
  ByteWriter counter;
  WriteParts(filter, counter);
  return kFrameBytes + counter.size();
}

uint64_t SnapshotOverhead(const RegionTable& table, uint64_t key_count, const KeyRules& rules) {
  ByteWriter counter;
  WriteSummaryPart(Filter(), counter);
  BeginPart(Part::kRegions, counter);
  table.Write(counter);
  WriteRulesParts(rules, counter);
  const uint64_t region_bytes = kTagBytes + (table.learned() ? VarintBytes(key_count) : 0);
  return kFrameBytes + counter.size() + table.regions() * region_bytes;
}

uint64_t ModelPartBytes(const NgramModel& model) { return kTagBytes + StoredBytes(model); }

uint64_t StrayPartOverhead(uint64_t stray_keys) {
  return stray_keys == 0 ? 0 : 2 * kTagBytes + VarintBytes(stray_keys);
}

uint64_t LevelsPartBytes(const LevelFilters& levels) {
  ByteWriter counter;
  WriteLevelsPart(levels, {}, counter);
  return counter.size();
}

void WriteRules(const KeyRules& rules, ByteWriter& writer) {
  writer.Varint(rules.ignore_case ? 1 : 0);
  writer.Text(rules.model_id);
}

KeyRules ReadRules(ByteReader& reader) {
  KeyRules rules = {.ignore_case = reader.Varint(0, 1, "ignore_case") == 1,
                    .model_id = reader.Text(kMaxModelIdBytes)};
  reader.Require(ValidateModelId(rules.model_id).ok(), "the model id");
  return rules;
}

FilterInfo DescribeSnapshot(const Filter& filter) {
  FilterInfo info = {.key_count = filter.key_count,
                     .size_bytes = SnapshotBytes(filter),
                     .model_bytes = filter.model ? StoredBytes(*filter.model) : 0,
                     .expected_fpr = filter.expected_fpr,
                     .scoring = filter.scoring,
                     .score_tolerance = filter.score_tolerance,
                     .regions = filter.table.Describe(),
                     .model_id = filter.rules.model_id,
                     .ignore_case = filter.rules.ignore_case,
                     .stray_key_count = filter.strays.key_count,
                     .key_type = filter.rules.key_type};
  for (size_t r = 0; r < info.regions.size(); ++r) {
    const Filter::Part& region = filter.regions[r];
    info.regions[r].fpr = region.backup->fpr();
    info.worst_fpr = std::max(info.worst_fpr, filter.RateOf(r));
    info.regions[r].key_share = static_cast<double>(region.key_count) /
                                static_cast<double>(std::max<uint64_t>(filter.key_count, 1));
    info.regions[r].backup_bits = 8 * static_cast<double>(StoredBytes(*region.backup));
  }
  return info;
}

}  // namespace plbf
