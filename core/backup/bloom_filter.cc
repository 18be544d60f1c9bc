#include "core/backup/bloom_filter.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "core/parallel/pipeline.h"

namespace plbf {
namespace {

constexpr int kMaxProbes = 64;

struct BloomShape {
  int probes = 0;
  double bytes = std::numeric_limits<double>::infinity();
  double fpr = 0;
};

// Goel and Gupta's upper bound on the rate, (1 - exp(-probes (keys + 1/2) / (bits - 1)))^probes,
// also holds for small filters, where the usual formula is too optimistic.
BloomShape ShapeFor(double keys, double fpr) {
  const int fewest = static_cast<int>(std::clamp(-std::log2(fpr), 1.0, kMaxProbes - 1.0));
  BloomShape best;
  for (const int probes : {fewest, fewest + 1}) {
    const double load = probes * (keys + 0.5);
    const double bytes = std::ceil((1 - load / std::log1p(-std::pow(fpr, 1.0 / probes))) / 8);
    if (bytes < best.bytes) {
      best = {probes, bytes, std::pow(-std::expm1(-load / (8 * bytes - 1)), probes)};
    }
  }
  return best;
}

double ShareOfOnes(const std::vector<uint64_t>& words, uint64_t bits) {
  uint64_t ones = 0;
  for (const uint64_t word : words) ones += std::popcount(word);
  return std::min(static_cast<double>(ones) / static_cast<double>(bits), 1.0);
}

class BloomFilter final : public BackupFilter {
 public:
  BloomFilter(uint64_t probes, uint64_t bits, std::vector<uint64_t> words)
      : BackupFilter(std::pow(ShareOfOnes(words, bits), probes), nullptr),
        probes_(probes),
        bits_(bits),
        words_(std::move(words)) {}

  bool MayContain(KeyHash hash) const override {
    for (uint64_t probe = 0; probe < probes_; ++probe) {
      const uint64_t position = BloomPosition(hash, probe, bits_);
      if (((words_[position / 64] >> (position % 64)) & 1) == 0) return false;
    }
    return true;
  }

  BackupTag tag() const override { return BackupTag::kBloom; }

  void Write(ByteWriter& writer) const override {
    writer.Varint(probes_);
    writer.Varint(bits_ / 8);
    writer.Bits(words_, bits_);
  }

 private:
  uint64_t probes_;
  uint64_t bits_;
  std::vector<uint64_t> words_;
};

class BloomBuilder final : public BackupBuilder {
 public:
  BloomBuilder(uint64_t probes, uint64_t bytes)
      : probes_(probes), bits_(8 * bytes), words_((bytes + 7) / 8) {}

  void Add(KeyHash hash) override {
    for (uint64_t probe = 0; probe < probes_; ++probe) {
      const uint64_t position = BloomPosition(hash, probe, bits_);
      words_[position / 64] |= uint64_t{1} << (position % 64);
    }
  }

  std::unique_ptr<BackupFilter> Finish() override {
    return std::make_unique<BloomFilter>(probes_, bits_, std::move(words_));
  }

 private:
  uint64_t probes_;
  uint64_t bits_;
  std::vector<uint64_t> words_;
};

}  // namespace

BackupPrice PriceBloom(double keys, double fpr) {
  const BloomShape shape = ShapeFor(keys, fpr);
  const uint64_t header_bytes =
      1 + VarintBytes(static_cast<uint64_t>(std::min(shape.bytes, 0x1p63)));
  return {.bits = 8 * (static_cast<double>(header_bytes) + shape.bytes),
          .fpr = std::min(shape.fpr, fpr)};
}

std::unique_ptr<BackupBuilder> NewBloomBuilder(uint64_t keys, double fpr, Cores& /*cores*/) {
  const BloomShape shape = ShapeFor(static_cast<double>(keys), fpr);
  return std::make_unique<BloomBuilder>(shape.probes, static_cast<uint64_t>(shape.bytes));
}

std::unique_ptr<BackupFilter> ReadBloom(ByteReader& reader) {
  const uint64_t probes = reader.Varint(1, kMaxProbes, "a Bloom filter's probe count");
  const uint64_t bits = 8 * reader.Varint(1, reader.remaining(), "a Bloom filter's length");
  return std::make_unique<BloomFilter>(probes, bits, reader.Bits(bits));
}

}  // namespace plbf
