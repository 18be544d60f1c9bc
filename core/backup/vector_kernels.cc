#include "core/backup/vector_kernels.h"

#include <algorithm>
#include <array>

#include "core/backup/ribbon.h"

// Highway includes this file again for each instruction set, and needs this order.
// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/backup/vector_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();

namespace plbf::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)

namespace hn = hwy::HWY_NAMESPACE;

// Each lane computes one bit of the fingerprint.
using Words = hn::CappedTag<uint64_t, kMaxVectorWords>;

HWY_INLINE bool Passes(const RibbonProbe& probe) {
  const Words words;
  const auto in_block = hn::Set(words, probe.coefficients << probe.offset);
  const auto in_next_block = hn::Set(words, (probe.coefficients >> 1) >> (63 - probe.offset));
  uint64_t stored = 0;
  size_t bit = 0;
  do {
    const auto terms =
        hn::Xor(hn::And(hn::LoadU(words, probe.block + bit), in_block),
                hn::And(hn::LoadU(words, probe.block + probe.width + bit), in_next_block));
    std::array<uint8_t, 8> odd;
    hn::StoreMaskBits(words, hn::TestBit(hn::PopulationCount(terms), hn::Set(words, 1)),
                      odd.data());
    stored |= uint64_t{odd[0]} << bit;
    bit += hn::Lanes(words);
  } while (bit < probe.width);
  return ((stored ^ probe.fingerprint) & ((uint64_t{1} << probe.width) - 1)) == 0;
}

void Probe(const BackupFilter* const* backups, const KeyHash* hashes, size_t count,
           uint8_t* HWY_RESTRICT answers) {
  std::array<RibbonProbe, kProbeBlock> probes;
  for (size_t i = 0; i < count; ++i) {
    const RibbonPair* ribbons = backups[i]->ribbons();
    if (ribbons == nullptr) continue;
    const RibbonProbe& probe = probes[i] = ribbons->Locate(hashes[i]);
    __builtin_prefetch(probe.block);
    __builtin_prefetch(probe.block + probe.width);
    __builtin_prefetch(probe.block + probe.width + std::max<size_t>(probe.width, kMaxVectorWords) -
                       1);
  }
  for (size_t i = 0; i < count; ++i) {
    const bool is_ribbon = backups[i]->ribbons() != nullptr;
    answers[i] = (is_ribbon ? Passes(probes[i]) : backups[i]->MayContain(hashes[i])) ? 1 : 0;
  }
}

void Substitute(const uint64_t* coefficients, const uint32_t* fingerprints, size_t rows,
                size_t width, uint64_t* solution) {
  const Words words;
  for (size_t bit = 0; bit < width; bit += hn::Lanes(words)) {
    const auto shifts = hn::Iota(words, bit);
    auto ahead = hn::Zero(words);  // The solution's next 64 slots.
    for (size_t row = rows; row-- > 0;) {
      const uint64_t fingerprint = coefficients[row] == 0 ? 0 : fingerprints[row];
      const auto later = hn::Add(ahead, ahead);
      const auto ones = hn::PopulationCount(hn::And(later, hn::Set(words, coefficients[row])));
      const auto wanted = hn::Shr(hn::Set(words, fingerprint), shifts);
      ahead = hn::OrAnd(later, hn::Xor(ones, wanted), hn::Set(words, 1));
      if (row % kRibbonBlockSlots != 0) continue;
      std::array<uint64_t, kMaxVectorWords> block;
      hn::StoreU(ahead, words, block.data());
      std::copy_n(block.begin(), std::min(hn::Lanes(words), width - bit),
                  solution + row / kRibbonBlockSlots * width + bit);
    }
  }
}

const char* Name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace plbf::HWY_NAMESPACE

HWY_AFTER_NAMESPACE();

#if HWY_ONCE

namespace plbf {

HWY_EXPORT(Probe);
HWY_EXPORT(Substitute);
HWY_EXPORT(Name);

void ProbeBackups(std::span<const BackupFilter* const> backups, std::span<const KeyHash> hashes,
                  std::span<uint8_t> answers) {
  HWY_DYNAMIC_DISPATCH(Probe)(backups.data(), hashes.data(), hashes.size(), answers.data());
}

void SubstituteBack(std::span<const uint64_t> coefficients, std::span<const uint32_t> fingerprints,
                    uint64_t width, uint64_t* words) {
  const auto substitute = HWY_DYNAMIC_DISPATCH(Substitute);
  substitute(coefficients.data(), fingerprints.data(), coefficients.size(), width, words);
}

std::string_view VectorTargetName() { return HWY_DYNAMIC_DISPATCH(Name)(); }

}  // namespace plbf

#endif  // HWY_ONCE
