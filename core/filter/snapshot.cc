#include "core/filter/snapshot.h"

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

#include "core/status/status.h"

namespace plbf {
namespace {

constexpr std::string_view kMagic = "PLBF";
constexpr uint8_t kFormatVersion = 1;
constexpr uint8_t kXxh3Hash = 1;
constexpr uint64_t kChecksumBytes = 8;

// Stored: never renumber. Parts come in this order.
enum class Part : uint8_t {
  kSummary = 1,
  kModel = 2,
  kRegions = 3,
};

constexpr std::array kScoringCodes = {Scoring::kNone, Scoring::kCaller, Scoring::kBuiltIn};

void WriteFront(const Filter& filter, uint64_t size, ByteWriter& writer) {
  writer.Bytes(kMagic);
  writer.Byte(kFormatVersion);
  writer.Word(size);

  writer.Byte(static_cast<uint8_t>(Part::kSummary));
  writer.Byte(kXxh3Hash);
  writer.Varint(kKeyHashSeed);
  writer.Word(filter.key_count);
  writer.Double(filter.expected_fpr);
  writer.Varint(std::find(kScoringCodes.begin(), kScoringCodes.end(), filter.scoring) -
                kScoringCodes.begin());
  writer.Double(filter.score_tolerance);
}

void Write(const Filter& filter, uint64_t size, ByteWriter& writer) {
  WriteFront(filter, size, writer);
  if (filter.model) {
    writer.Byte(static_cast<uint8_t>(Part::kModel));
    filter.model->Write(writer);
  }
  writer.Byte(static_cast<uint8_t>(Part::kRegions));
  filter.table.Write(writer);
  for (const Filter::Part& region : filter.regions) {
    if (filter.table.learned()) writer.Varint(region.key_count);
    writer.Byte(static_cast<uint8_t>(region.backup->tag()));
    region.backup->Write(writer);
  }
  writer.Word(writer.checksum());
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

void ReadRegions(ByteReader& reader, Filter& filter) {
  filter.table = RegionTable::Read(reader);
  for (uint32_t r = 0; r < filter.table.regions() && reader.status().ok(); ++r) {
    const uint64_t keys = filter.table.learned()
                              ? reader.Varint(0, filter.key_count, "a region's key count")
                              : filter.key_count;
    filter.regions.push_back({keys, ReadBackup(static_cast<BackupTag>(reader.Byte()), reader)});
  }
}

void ReadParts(ByteReader& reader, Filter& filter) {
  for (uint8_t previous = 0; reader.remaining() > kChecksumBytes && reader.status().ok();) {
    const uint8_t part = reader.Byte();
    reader.Require(part > previous && (previous > 0 || static_cast<Part>(part) == Part::kSummary),
                   "the order of the parts");
    previous = part;
    switch (static_cast<Part>(part)) {
      case Part::kSummary:
        ReadSummary(reader, filter);
        break;
      case Part::kModel:
        filter.model = NgramModel::Read(reader);
        break;
      case Part::kRegions:
        ReadRegions(reader, filter);
        break;
      default:
        reader.Fail(
            absl::UnimplementedError(fmt::format("it has a part of unknown kind {}", part)));
    }
  }
  const bool scorer_fits_table =
      filter.model ? filter.scoring == Scoring::kBuiltIn &&
                         filter.model->segments() == filter.table.segments()
                   : filter.scoring == Scoring::kCaller ||
                         (filter.scoring == Scoring::kNone && !filter.table.learned());
  reader.Require(!filter.regions.empty() && scorer_fits_table, "the set of parts");
}

absl::StatusOr<Filter> Read(ByteReader& reader) {
  const uint64_t size = reader.remaining();
  std::array<char, kMagic.size()> magic{};
  reader.Bytes(magic);
  const uint8_t version = reader.Byte();
  const uint64_t stated_size = reader.Word();
  PLBF_RETURN_IF_ERROR(reader.status());
  if (std::string_view(magic.data(), magic.size()) != kMagic) {
    return absl::DataLossError("it does not begin like a snapshot");
  }
  if (stated_size != size) {
    return absl::DataLossError(fmt::format("it has {} bytes, not {}", size, stated_size));
  }

  Filter filter;
  if (version == kFormatVersion) {
    ReadParts(reader, filter);
  } else {
    reader.Fail(absl::UnimplementedError(fmt::format(
        "it has format version {}, and this release reads only {}", version, kFormatVersion)));
  }
  // Damage can look like anything, so the checksum has the first word on every failure.
  const absl::Status parsed = reader.TakeStatus();
  reader.SkipUntil(kChecksumBytes);
  const uint64_t checksum = reader.checksum();
  const uint64_t stated_checksum = reader.Word();
  PLBF_RETURN_IF_ERROR(reader.status());
  if (checksum != stated_checksum) return absl::DataLossError("its checksum does not match");
  PLBF_RETURN_IF_ERROR(parsed);
  return filter;
}

}  // namespace

absl::Status WriteSnapshot(const Filter& filter, ByteSink sink) {
  ByteWriter writer(std::move(sink));
  Write(filter, SnapshotBytes(filter), writer);
  return writer.Finish();
}

absl::StatusOr<Filter> ReadSnapshot(ByteSource source, uint64_t size) {
  ByteReader reader(std::move(source), size);
  absl::StatusOr<Filter> filter = Read(reader);
  if (filter.ok()) return filter;
  return WithContext(
      absl::IsDataLoss(filter.status()) ? "the snapshot is damaged" : "the snapshot cannot be read",
      filter.status());
}

uint64_t SnapshotBytes(const Filter& filter) {
  ByteWriter counter;
  Write(filter, 0, counter);
  return counter.size();
}

uint64_t SnapshotOverhead(const RegionTable& table, uint64_t key_count, uint64_t model_bytes) {
  ByteWriter front;
  WriteFront(Filter(), 0, front);
  constexpr uint64_t kTagBytes = 1;
  const uint64_t region_bytes = kTagBytes + (table.learned() ? VarintBytes(key_count) : 0);
  return front.size() + (model_bytes > 0 ? kTagBytes + model_bytes : 0) + kTagBytes +
         StoredBytes(table) + table.regions() * region_bytes + kChecksumBytes;
}

FilterInfo DescribeSnapshot(const Filter& filter) {
  FilterInfo info = {.key_count = filter.key_count,
                     .size_bytes = SnapshotBytes(filter),
                     .model_bytes = filter.model ? StoredBytes(*filter.model) : 0,
                     .expected_fpr = filter.expected_fpr,
                     .scoring = filter.scoring,
                     .score_tolerance = filter.score_tolerance,
                     .regions = filter.table.Describe()};
  for (size_t r = 0; r < info.regions.size(); ++r) {
    const Filter::Part& region = filter.regions[r];
    info.regions[r].fpr = region.backup->fpr();
    info.regions[r].key_share = static_cast<double>(region.key_count) /
                                static_cast<double>(std::max<uint64_t>(filter.key_count, 1));
    info.regions[r].backup_bits = 8 * static_cast<double>(StoredBytes(*region.backup));
  }
  return info;
}

}  // namespace plbf
