// IP addresses and networks. An entry covers every address and network inside it.
//
// The canonical form is the level, followed by the bytes that hold the prefix. The level is the
// prefix length, plus kFirstIpv6Level for IPv6.

#include <algorithm>
#include <charconv>
#include <optional>
#include <span>

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include "core/keys/key_type.h"
#include "core/keys/types/ascii.h"
#include "core/keys/types/ip_address.h"
#include "core/keys/types/url_form.h"

namespace plbf {
namespace {

constexpr Level kFirstIpv6Level = 33;
constexpr size_t kMappedPrefixBits = 96;

struct Network {
  // Any bytes are safe as `canonical`.
  static Network Of(std::string_view canonical) {
    if (canonical.empty()) return {};
    const auto level = static_cast<Level>(canonical.front());
    Network network = {{.is_ipv4 = level < kFirstIpv6Level}};
    network.prefix_bits = std::min<size_t>(level - network.first_level(), network.address.bits());
    std::ranges::copy(canonical.substr(1, network.address.bytes.size()),
                      network.address.bytes.begin());
    return network;
  }

  Level first_level() const { return address.is_ipv4 ? 0 : kFirstIpv6Level; }

  // The canonical form of the network with this address and `bits` as its prefix length.
  std::string_view Prefix(size_t bits, TextArena& arena) const {
    const std::span<char> form = arena.Allocate(1 + (bits + 7) / 8);
    form.front() = static_cast<char>(first_level() + bits);
    std::copy_n(address.bytes.begin(), form.size() - 1, form.begin() + 1);
    if (bits % 8 != 0) form.back() = static_cast<char>(form.back() & (0xff00 >> (bits % 8)));
    return {form.data(), form.size()};
  }

  IpAddress address;
  size_t prefix_bits = 0;
};

bool IsZoneName(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](char byte) {
    return absl::ascii_isalnum(byte) || byte == '.' || byte == '_' || byte == '-';
  });
}

std::optional<Network> ParseNetwork(std::string_view text) {
  const size_t slash = text.find('/');
  std::string_view host = text.substr(0, slash);
  if (host.find(':') != std::string_view::npos) {
    if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
    // A zone names an interface, and not another address.
    const size_t zone = host.find('%');
    if (zone != std::string_view::npos && !IsZoneName(host.substr(zone + 1))) return std::nullopt;
    host = host.substr(0, zone);
  }
  const std::optional<IpAddress> address = IpAddress::Parse(host);
  if (!address) return std::nullopt;

  size_t bits = address->bits();
  if (slash != std::string_view::npos) {
    const char* end = text.data() + text.size();
    const auto [parsed_to, error] = std::from_chars(text.data() + slash + 1, end, bits);
    if (error != std::errc() || parsed_to != end || bits > address->bits()) return std::nullopt;
  }
  if (bits >= kMappedPrefixBits && address->Unmapped().is_ipv4)
    return Network{address->Unmapped(), bits - kMappedPrefixBits};
  return Network{*address, bits};
}

CanonicalKey CanonicalizeIp(std::string_view key, TextArena& arena) {
  const std::optional<Network> network = ParseNetwork(TrimControlsAndSpaces(key));
  if (!network) return {.malformed = true};
  return {network->Prefix(network->prefix_bits, arena)};
}

// "192.0.2.0/33" is a wrong network, and not an address with a path.
std::optional<std::string> FindAddress(std::string_view query) {
  return FindHost(query, BarePath::kRefused);
}

std::string IpToText(std::string_view canonical) {
  const auto [address, bits] = Network::Of(canonical);
  return bits == address.bits() ? address.ToText() : fmt::format("{}/{}", address.ToText(), bits);
}

Level LevelOfIp(std::string_view canonical) {
  return canonical.empty() ? 0 : static_cast<Level>(canonical.front());
}

void ListNetworks(std::string_view canonical, const LevelSet& levels, TextArena& arena,
                  std::vector<Lookup>& lookups) {
  if (canonical.empty()) return;
  const Network network = Network::Of(canonical);
  for (size_t bits = network.prefix_bits + 1; bits-- > 0;) {
    const auto level = static_cast<Level>(network.first_level() + bits);
    if (levels.Contains(level)) lookups.emplace_back(network.Prefix(bits, arena), level);
  }
}

bool IsTopNetwork(Level level) {
  return level < kFirstIpv6Level ? level <= 8 : level - kFirstIpv6Level <= 16;
}

constexpr Hierarchy kIpHierarchy = {
    .level_of = LevelOfIp,
    .list_lookups = ListNetworks,
    .is_top = IsTopNetwork,
    .family_of = [](Level level) { return level < kFirstIpv6Level ? 4 : 6; }};

}  // namespace

const KeyTypeTraits& IpTraits() {
  static constexpr KeyTypeTraits kTraits = {
      .noun = "an IP address, or a network such as 192.0.2.0/24",
      .canonicalize = CanonicalizeIp,
      .find_in_query = FindAddress,
      .to_text = IpToText,
      .hierarchy = &kIpHierarchy};
  return kTraits;
}

}  // namespace plbf
