#ifndef PLBF_CORE_KEYS_TYPES_IP_ADDRESS_H_
#define PLBF_CORE_KEYS_TYPES_IP_ADDRESS_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace plbf {

struct IpAddress {
  // Takes four decimal numbers without leading zeros, or an IPv6 address without brackets.
  static std::optional<IpAddress> Parse(std::string_view text);

  // Takes the IPv4 forms that browsers take: one to four numbers, in decimal, octal or hexadecimal.
  static std::optional<IpAddress> ParseLegacyIpv4(std::string_view text);

  size_t bits() const { return is_ipv4 ? 32 : 128; }

  // Turns an IPv4-mapped address such as ::ffff:192.0.2.1 into IPv4, and keeps any other.
  IpAddress Unmapped() const;

  // C libraries differ in how they shorten some IPv6 addresses, so do not hash that text.
  std::string ToText() const;

  bool is_ipv4 = true;
  std::array<uint8_t, 16> bytes{};  // IPv4 uses the first four.
};

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_TYPES_IP_ADDRESS_H_
