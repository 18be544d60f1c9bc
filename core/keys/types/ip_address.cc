#include "core/keys/types/ip_address.h"

#include <arpa/inet.h>
#include <netinet/in.h>

#include <algorithm>
#include <cstring>

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>

namespace plbf {

std::optional<IpAddress> IpAddress::Parse(std::string_view text) {
  std::array<char, INET6_ADDRSTRLEN> terminated{};
  if (text.size() >= terminated.size() || text.find('\0') != std::string_view::npos)
    return std::nullopt;
  std::ranges::copy(text, terminated.begin());

  IpAddress address = {.is_ipv4 = text.find(':') == std::string_view::npos};
  const int family = address.is_ipv4 ? AF_INET : AF_INET6;
  if (inet_pton(family, terminated.data(), address.bytes.data()) != 1) return std::nullopt;
  return address;
}

std::optional<IpAddress> IpAddress::ParseLegacyIpv4(std::string_view text) {
  // inet_aton() would ignore anything after a space.
  const auto may_be_in_address = [](char byte) {
    return absl::ascii_isxdigit(byte) || byte == 'x' || byte == '.';
  };
  if (!std::ranges::all_of(text, may_be_in_address)) return std::nullopt;
  // A browser reads "0x" as 0, and inet_aton() does not.
  const std::string numbers = absl::StrReplaceAll(std::string(text), {{"0x", "0x0"}});
  in_addr parsed{};
  if (inet_aton(numbers.c_str(), &parsed) == 0) return std::nullopt;
  IpAddress address;
  std::memcpy(address.bytes.data(), &parsed, sizeof(parsed));
  return address;
}

IpAddress IpAddress::Unmapped() const {
  constexpr std::array<uint8_t, 12> kMappedPrefix = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};
  if (is_ipv4 || !std::equal(kMappedPrefix.begin(), kMappedPrefix.end(), bytes.begin()))
    return *this;
  return {.bytes = {bytes[12], bytes[13], bytes[14], bytes[15]}};
}

std::string IpAddress::ToText() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(is_ipv4 ? AF_INET : AF_INET6, bytes.data(), text.data(), text.size());
  return text.data();
}

}  // namespace plbf
