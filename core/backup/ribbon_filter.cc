#include "core/backup/ribbon_filter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/backup/ribbon.h"
#include "core/backup/ribbon_layout.h"
#include "core/backup/ribbon_solver.h"

namespace plbf {
namespace {

constexpr uint64_t kWholeKeySpace = uint64_t{1} << 32;

// Measured: a ribbon has this many slots for each key, and this many more.
constexpr double kSlotsPerKey = 1.0015;
constexpr double kSpareSlots = 4;

double RibbonBits(double keys, uint64_t width) {
  if (width == 0) return 0;
  const double slots = keys * kSlotsPerKey + kSpareSlots;
  const double header_bytes = 3 + std::log2(keys + 1) / 2;
  return slots * (static_cast<double>(width) + 2.0 / kRibbonBucketStarts) + 8 * header_bytes;
}

struct WidthMix {
  bool IsWide(KeyHash hash) const { return (RibbonDigest(hash) >> 32) < wide_space; }
  double wide_share() const { return static_cast<double>(wide_space) / kWholeKeySpace; }
  uint64_t wide_width() const { return wide_space == 0 ? 0 : width + 1; }
  double fpr() const { return std::ldexp(1 - wide_share() / 2, -static_cast<int>(width)); }

  double Bits(double keys) const {
    return 8.0 * static_cast<double>(1 + VarintBytes(wide_space)) +
           RibbonBits(keys * (1 - wide_share()), width) +
           RibbonBits(keys * wide_share(), wide_width());
  }

  uint64_t width = 0;       // Of the narrow ribbon.
  uint64_t wide_space = 0;  // Out of kWholeKeySpace.
};

WidthMix MixFor(double keys, double fpr) {
  int exponent = 0;
  const double mantissa = std::frexp(std::max(fpr, kMinRibbonFpr), &exponent);
  const WidthMix mixed = {
      .width = static_cast<uint64_t>(-exponent),
      .wide_space = static_cast<uint64_t>(std::ceil(2 * (1 - mantissa) * kWholeKeySpace))};
  // For few keys, a second ribbon costs more than it saves.
  const WidthMix all_wide = {.width = mixed.width + 1};
  return mixed.wide_space < kWholeKeySpace && mixed.Bits(keys) < all_wide.Bits(keys) ? mixed
                                                                                     : all_wide;
}

class RibbonFilter final : public BackupFilter {
 public:
  RibbonFilter(WidthMix mix, Ribbon narrow, Ribbon wide)
      : mix_(mix), narrow_(std::move(narrow)), wide_(std::move(wide)) {}

  bool MayContain(KeyHash hash) const override {
    return (mix_.IsWide(hash) ? wide_ : narrow_).MayContain(hash);
  }
  double fpr() const override { return mix_.fpr(); }
  BackupTag tag() const override { return BackupTag::kRibbon; }

  void Write(ByteWriter& writer) const override {
    writer.Varint(mix_.width);
    writer.Varint(mix_.wide_space);
    narrow_.Write(writer);
    wide_.Write(writer);
  }

 private:
  WidthMix mix_;
  Ribbon narrow_;
  Ribbon wide_;
};

class RibbonBuilder final : public BackupBuilder {
 public:
  RibbonBuilder(WidthMix mix, double keys)
      : mix_(mix),
        narrow_(mix.width, std::llround(keys * (1 - mix.wide_share()))),
        wide_(mix.wide_width(), std::llround(keys * mix.wide_share())) {}

  void Add(KeyHash hash) override { (mix_.IsWide(hash) ? wide_ : narrow_).Add(hash); }

  std::unique_ptr<BackupFilter> Finish() override {
    return std::make_unique<RibbonFilter>(mix_, std::move(narrow_).Finish(),
                                          std::move(wide_).Finish());
  }

 private:
  WidthMix mix_;
  RibbonSolver narrow_;
  RibbonSolver wide_;
};

}  // namespace

BackupPrice PriceRibbon(double keys, double fpr) {
  const WidthMix mix = MixFor(keys, fpr);
  return {.bits = 8 * std::ceil(mix.Bits(keys) / 8), .fpr = mix.fpr()};
}

std::unique_ptr<BackupBuilder> NewRibbonBuilder(uint64_t keys, double fpr) {
  const auto count = static_cast<double>(keys);
  return std::make_unique<RibbonBuilder>(MixFor(count, fpr), count);
}

std::unique_ptr<BackupFilter> ReadRibbon(ByteReader& reader) {
  WidthMix mix;
  mix.width = reader.Varint(0, kMaxRibbonWidth, "a ribbon's width");
  mix.wide_space = reader.Varint(0, mix.width == kMaxRibbonWidth ? 0 : kWholeKeySpace - 1,
                                 "a ribbon's wide share");
  Ribbon narrow = Ribbon::Read(mix.width, reader);
  Ribbon wide = Ribbon::Read(mix.wide_width(), reader);
  return std::make_unique<RibbonFilter>(mix, std::move(narrow), std::move(wide));
}

}  // namespace plbf
