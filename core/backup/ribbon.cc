#include "core/backup/ribbon.h"

#include <array>
#include <span>

#include "core/backup/ribbon_layout.h"
#include "core/backup/vector_kernels.h"

namespace plbf {
namespace {

// Far more than can occur: each layer takes nineteen twentieths of the keys that reach it.
constexpr uint64_t kMaxLayers = 1024;

}  // namespace

// An empty ribbon has one layer with one start in memory, so that a query needs no special case.
Ribbon::Ribbon() : bump_codes_(1), words_(kMaxVectorWords) { AddLayer(1); }

RibbonProbe Ribbon::LocateBumped(KeyHash hash, uint64_t digest) const {
  for (size_t index = 1; index < layers_.size(); ++index) {
    const Layer& layer = layers_[index];
    const KeyHash placed = RibbonLayerHash(hash, index);
    const uint64_t start = ScaleTo(placed.high, layer.starts);
    if (!Bumps(layer.first_bucket, start))
      return ProbeAt(layer.first_start + start, placed, digest);
  }
  return {.block = words_.data(), .width = 0};
}

void Ribbon::Write(ByteWriter& writer) const {
  if (width_ == 0) return;
  writer.Varint(layers_.size());
  for (const Layer& layer : layers_) writer.Varint(layer.starts);
  writer.Varint(slots_ - last_start_slot());
  writer.Bits(bump_codes_, 2 * total_buckets());

  const uint64_t full_block_words = slots_ / kRibbonBlockSlots * width_;
  writer.Words(std::span(words_).first(full_block_words));
  const uint64_t last_slots = slots_ % kRibbonBlockSlots;
  std::array<uint64_t, kMaxRibbonWidth> packed{};
  for (uint64_t i = 0; i < last_slots * width_; ++i) {
    const uint64_t bit = (words_[full_block_words + i / last_slots] >> (i % last_slots)) & 1;
    packed[i / 64] |= bit << (i % 64);
  }
  writer.Bits(packed, last_slots * width_);
}

Ribbon Ribbon::Read(uint64_t width, ByteReader& reader) {
  if (width == 0) return {};
  Ribbon ribbon(width);
  const uint64_t layers = reader.Varint(1, kMaxLayers, "a ribbon's layer count");
  for (uint64_t i = 0; i < layers; ++i) {
    ribbon.AddLayer(reader.Varint(1, 8 * reader.remaining(), "a ribbon's length"));
  }
  const uint64_t overhang = reader.Varint(0, kRibbonBlockSlots, "a ribbon's last slot");
  if (!reader.status().ok()) return {};
  ribbon.slots_ = ribbon.last_start_slot() + overhang;
  ribbon.bump_codes_ = reader.Bits(2 * ribbon.total_buckets());

  const uint64_t full_block_words = ribbon.slots_ / kRibbonBlockSlots * width;
  ribbon.words_ = reader.Bits(64 * full_block_words, ribbon.words_in_memory() - full_block_words);
  const uint64_t last_slots = ribbon.slots_ % kRibbonBlockSlots;
  const std::vector<uint64_t> packed = reader.Bits(last_slots * width);
  if (!reader.status().ok()) return {};
  for (uint64_t i = 0; i < last_slots * width; ++i) {
    const uint64_t bit = (packed[i / 64] >> (i % 64)) & 1;
    ribbon.words_[full_block_words + i / last_slots] |= bit << (i % last_slots);
  }
  return ribbon;
}

void Ribbon::AddLayer(uint64_t starts) {
  layers_.push_back({starts, total_starts(), total_buckets()});
  first_starts_ = layers_.front().starts;
}

uint64_t Ribbon::total_starts() const {
  return layers_.empty() ? 0 : layers_.back().first_start + layers_.back().starts;
}

uint64_t Ribbon::total_buckets() const {
  return layers_.empty() ? 0 : layers_.back().first_bucket + RibbonBuckets(layers_.back().starts);
}

uint64_t Ribbon::last_start_slot() const { return RibbonSlot(total_starts() - 1); }

uint64_t Ribbon::words_in_memory() const {
  return (last_start_slot() / kRibbonBlockSlots + 2) * width_ + kMaxVectorWords;
}

}  // namespace plbf
