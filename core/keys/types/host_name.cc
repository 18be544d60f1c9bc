#include "core/keys/types/host_name.h"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>
#include <vector>

#include <absl/strings/ascii.h>
#include <punycode.h>

#include "core/keys/types/unicode.h"

namespace plbf {
namespace {

// The DNS allows no longer label. The limit also bounds Punycode's quadratic time.
constexpr size_t kMaxInternationalLabel = 63;

// Calls `visit(label)` for each label that is not empty.
template <typename Text, typename Visit>
void ForEachLabel(Text name, const Visit& visit) {
  while (!name.empty()) {
    const size_t end = std::min(name.find('.'), name.size());
    if (end > 0) visit(name.substr(0, end));
    name.remove_prefix(std::min(end + 1, name.size()));
  }
}

void AppendLabel(std::string_view label, HostName& name) {
  if (name.text.empty() && (label == "*" || label == "+")) return;
  if (!name.text.empty()) name.text += '.';
  name.text += label;
}

// Copying or converting text leaves these behind. An entry with one would look right, and never
// match.
bool IsControlOrReplacement(char32_t point) {
  constexpr std::array<std::pair<char32_t, char32_t>, 6> kRanges = {{{0x80, 0x9f},
                                                                     {0x61c, 0x61c},
                                                                     {0x200e, 0x200f},
                                                                     {0x2028, 0x202e},
                                                                     {0x2066, 0x2069},
                                                                     {0xfffd, 0xfffd}}};
  return std::ranges::any_of(
      kRanges, [&](const auto& range) { return point >= range.first && point <= range.second; });
}

void AppendMappedLabel(std::u32string_view label, HostName& name) {
  if (std::ranges::all_of(label, [](char32_t point) { return point < 0x80; })) {
    AppendLabel(std::string(label.begin(), label.end()), name);
    return;
  }
  const std::vector<punycode_uint> points(label.begin(), label.end());
  // Punycode takes under 16 characters for each code point.
  std::array<char, 16 * kMaxInternationalLabel> encoded;
  size_t size = encoded.size();
  const bool usable = points.size() <= kMaxInternationalLabel &&
                      std::ranges::none_of(label, IsControlOrReplacement) &&
                      punycode_encode(points.size(), points.data(), /*case_flags=*/nullptr, &size,
                                      encoded.data()) == punycode_success;
  name.has_unusable_label |= !usable;
  AppendLabel(usable ? "xn--" + std::string(encoded.data(), size) : "?", name);
}

}  // namespace

HostName HostName::Normalize(std::string_view name) {
  HostName normalized;
  normalized.text.reserve(name.size());
  ForEachLabel(name, [&](std::string_view label) {
    const std::optional<std::u32string> points =
        std::ranges::all_of(label, absl::ascii_isascii) ? std::nullopt : DecodeUtf8(label);
    if (!points) {
      AppendLabel(label, normalized);
      return;
    }
    // The mapping turns other kinds of full stop into dots.
    const std::u32string mapped = MapAndNormalize(*points);
    ForEachLabel(std::u32string_view(mapped),
                 [&](std::u32string_view part) { AppendMappedLabel(part, normalized); });
  });
  for (char& byte : normalized.text) byte = absl::ascii_tolower(byte);
  return normalized;
}

bool IsHostNameByte(char byte) {
  static constexpr std::array<bool, 256> kAllowed = [] {
    std::array<bool, 256> allowed{};
    std::fill(allowed.begin() + '!', allowed.begin() + '~' + 1, true);
    for (const char mark : std::string_view(R"("#%*,/:<>?@[\]^|)")) allowed[mark] = false;
    return allowed;
  }();
  return kAllowed[static_cast<uint8_t>(byte)];
}

}  // namespace plbf
