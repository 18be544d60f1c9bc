#include "core/backup/ribbon_filter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/backup/ribbon.h"
#include "core/backup/ribbon_layout.h"
#include "core/backup/ribbon_solver.h"
#include "core/backup/vector_kernels.h"

namespace plbf {
namespace {

constexpr uint64_t kKeySpaceSize = uint64_t{1} << 32;

// Measured: a ribbon needs about kSlotsPerKey * keys + kSpareSlots slots.
constexpr double kSlotsPerKey = 1.0015;
constexpr double kSpareSlots = 4;

double RibbonBits(double keys, uint64_t width) {
  if (width == 0) return 0;
  const double slots = keys * kSlotsPerKey + kSpareSlots;
  const double header_bytes = 3 + std::log2(keys + 1) / 2;
  return slots * (static_cast<double>(width) + 2.0 / kRibbonBucketStarts) + 8 * header_bytes;
}

struct WidthMix {
  double wide_share() const { return static_cast<double>(wide_space) / kKeySpaceSize; }
  uint64_t wide_width() const { return wide_space == 0 ? 0 : width + 1; }
  double fpr() const { return std::ldexp(1 - wide_share() / 2, -static_cast<int>(width)); }

  double Bits(double keys) const {
    return 8.0 * static_cast<double>(1 + VarintBytes(wide_space)) +
           RibbonBits(keys * (1 - wide_share()), width) +
           RibbonBits(keys * wide_share(), wide_width());
  }

  uint64_t width = 0;       // The width of the narrow ribbon.
  uint64_t wide_space = 0;  // The wide ribbon's share of kKeySpaceSize.
};

WidthMix MixFor(double keys, double fpr) {
  int exponent = 0;
  const double mantissa = std::frexp(std::max(fpr, kMinRibbonFpr), &exponent);
  const WidthMix mixed = {
      .width = static_cast<uint64_t>(-exponent),
      .wide_space = static_cast<uint64_t>(std::ceil(2 * (1 - mantissa) * kKeySpaceSize))};
  // For few keys, a second ribbon costs more than it saves.
  const WidthMix all_wide = {.width = mixed.width + 1};
  return mixed.wide_space < kKeySpaceSize && mixed.Bits(keys) < all_wide.Bits(keys) ? mixed
                                                                                    : all_wide;
}

class RibbonFilter final : public BackupFilter {
 public:
  RibbonFilter(WidthMix mix, Ribbon narrow, Ribbon wide)
      : BackupFilter(mix.fpr(), &pair_),
        mix_(mix),
        pair_{mix.wide_space, {std::move(narrow), std::move(wide)}} {}

  bool MayContain(KeyHash hash) const override {
    const BackupFilter* self = this;
    uint8_t answer = 0;
    ProbeBackups({&self, 1}, {&hash, 1}, {&answer, 1});
    return answer != 0;
  }
  BackupTag tag() const override { return BackupTag::kRibbon; }

  void Write(ByteWriter& writer) const override {
    writer.Varint(mix_.width);
    writer.Varint(mix_.wide_space);
    for (const Ribbon& ribbon : pair_.narrow_and_wide) ribbon.Write(writer);
  }

 private:
  WidthMix mix_;
  RibbonPair pair_;
};

class RibbonBuilder final : public BackupBuilder {
 public:
  RibbonBuilder(WidthMix mix, double keys, Cores& cores)
      : mix_(mix),
        solvers_{RibbonSolver(mix.width, std::llround(keys * (1 - mix.wide_share())), cores),
                 RibbonSolver(mix.wide_width(), std::llround(keys * mix.wide_share()), cores)} {}

  void Add(KeyHash hash) override {
    solvers_[RibbonPair::SideOf(RibbonDigest(hash), mix_.wide_space)].Add(hash);
  }

  std::unique_ptr<BackupFilter> Finish() override {
    return std::make_unique<RibbonFilter>(mix_, solvers_[0].Finish(), solvers_[1].Finish());
  }

 private:
  WidthMix mix_;
  std::array<RibbonSolver, 2> solvers_;  // Narrow, wide.
};

}  // namespace

BackupPrice PriceRibbon(double keys, double fpr) {
  const WidthMix mix = MixFor(keys, fpr);
  return {.bits = 8 * std::ceil(mix.Bits(keys) / 8), .fpr = mix.fpr()};
}

std::unique_ptr<BackupBuilder> NewRibbonBuilder(uint64_t keys, double fpr, Cores& cores) {
  const auto count = static_cast<double>(keys);
  return std::make_unique<RibbonBuilder>(MixFor(count, fpr), count, cores);
}

std::unique_ptr<BackupFilter> ReadRibbon(ByteReader& reader) {
  WidthMix mix;
  mix.width = reader.Varint(0, kMaxRibbonWidth, "a ribbon's width");
  mix.wide_space = reader.Varint(0, mix.width == kMaxRibbonWidth ? 0 : kKeySpaceSize - 1,
                                 "a ribbon's wide share");
  Ribbon narrow = Ribbon::Read(mix.width, reader);
  Ribbon wide = Ribbon::Read(mix.wide_width(), reader);
  return std::make_unique<RibbonFilter>(mix, std::move(narrow), std::move(wide));
}

}  // namespace plbf
