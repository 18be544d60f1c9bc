#include "core/model/key_sample.h"

#include <algorithm>
#include <utility>

#include "core/model/features.h"

namespace plbf {
namespace {

// Shorter keys count as this many bytes, so that the byte limit also bounds the number of keys.
constexpr size_t kMinCountedBytes = 12;

size_t CountedBytes(size_t length) { return std::clamp(length, kMinCountedBytes, kModelKeyBytes); }

}  // namespace

void KeySample::Offer(KeyHash hash, std::string_view key) {
  if (lowest_left_out_ && !(hash < *lowest_left_out_)) return;
  key = key.substr(0, kModelMaxLength);
  entries_.push_back(
      {hash, static_cast<uint32_t>(text_.size()), static_cast<uint16_t>(key.size())});
  text_.append(key);
  bytes_ += CountedBytes(key.size());
  if (bytes_ > max_bytes_ + max_bytes_ / 2) Shrink();
}

void KeySample::Shrink() {
  std::sort(entries_.begin(), entries_.end(),
            [](const Entry& a, const Entry& b) { return a.hash < b.hash; });
  std::string text;
  size_t kept = 0;
  bytes_ = 0;
  for (const Entry entry : entries_) {
    if (kept > 0 && entry.hash == entries_[kept - 1].hash) continue;
    if (bytes_ + CountedBytes(entry.length) > max_bytes_) {
      lowest_left_out_ = entry.hash;
      break;
    }
    bytes_ += CountedBytes(entry.length);
    entries_[kept++] = {entry.hash, static_cast<uint32_t>(text.size()), entry.length};
    text.append(text_, entry.offset, entry.length);
  }
  entries_.resize(kept);
  text_ = std::move(text);
}

void KeySample::Remove(KeyHash hash) {
  if (lowest_left_out_ && !(hash < *lowest_left_out_)) return;
  const auto entry = std::partition_point(entries_.begin(), entries_.end(),
                                          [&](const Entry& other) { return other.hash < hash; });
  if (entry != entries_.end() && entry->hash == hash) entry->removed = true;
}

std::vector<std::string_view> KeySample::keys() const {
  std::vector<std::string_view> keys;
  for (const Entry& entry : entries_) {
    if (!entry.removed) keys.push_back(std::string_view(text_).substr(entry.offset, entry.length));
  }
  return keys;
}

double KeySample::coverage() const {
  return lowest_left_out_ ? (static_cast<double>(lowest_left_out_->high) + 1) * 0x1p-64 : 1;
}

}  // namespace plbf
