#include "tests/support/typed_samples.h"

#include <algorithm>
#include <string_view>

#include <fmt/format.h>

namespace plbf {
namespace {

constexpr std::string_view kLettersOfEntries = "aaabbbcccdefghijklmnopqrstuvwxyz0123456789";
constexpr std::string_view kLettersOfQueries = "abcdefghijklmnopqrstuvwwwxxxyyyzzz";

bool Coin(Random& random) { return random.Below(2) == 0; }

// Each of the words has `before` in front of it, and `after` behind it.
std::string RandomWords(size_t words, std::string_view before, std::string_view after,
                        std::string_view letters, Random& random) {
  std::string text;
  for (size_t word = 0; word < words; ++word) {
    text += before;
    for (size_t i = 0; i < 7; ++i) text += letters[random.Below(letters.size())];
    text += after;
  }
  return text;
}

std::string RandomHost(size_t labels, std::string_view letters, Random& random) {
  return RandomWords(labels - 1, "", ".", letters, random) + (Coin(random) ? "example" : "test");
}

std::string RandomAddress(bool ipv4, Random& random) {
  const uint64_t bits = random.Next();
  const auto part = [&](int index, int width) { return (bits >> (index * width)) % (1 << width); };
  if (ipv4) return fmt::format("{}.{}.{}.{}", part(0, 8), part(1, 8), part(2, 8), part(3, 8));
  return fmt::format("2001:{:x}:{:x}:{:x}::{:x}", part(0, 16), part(1, 16), part(2, 16),
                     part(3, 16));
}

std::string RandomEntry(KeyType type, Random& random) {
  if (type == KeyType::kHex) return fmt::format("{:016x}{:016x}", random.Next(), random.Next());
  if (type == KeyType::kIp) {
    const bool ipv4 = Coin(random);
    const uint64_t bits = (ipv4 ? 24 : 56) + random.Below(9);
    return fmt::format("{}/{}", RandomAddress(ipv4, random), bits);
  }
  std::string host = RandomHost(2 + random.Below(3), kLettersOfEntries, random);
  if (type == KeyType::kDomain) return host;
  const std::string folders = RandomWords(random.Below(4), "", "/", kLettersOfEntries, random);
  return fmt::format("{}/{}{}", host, folders, Coin(random) ? "" : "page.html");
}

std::string RandomQuery(KeyType type, Random& random) {
  if (type == KeyType::kHex) return RandomEntry(type, random);
  if (type == KeyType::kIp) return RandomAddress(Coin(random), random);
  std::string host = RandomHost(4 + random.Below(2), kLettersOfQueries, random);
  if (type == KeyType::kDomain) return host;
  return fmt::format("https://{}{}?q", host, RandomWords(4, "/", "", kLettersOfQueries, random));
}

std::string InRandomCase(std::string text, Random& random) {
  for (char& c : text) c = c >= 'a' && c <= 'z' && Coin(random) ? static_cast<char>(c - 32) : c;
  return text;
}

std::string RespellHost(const std::string& host, Random& random) {
  std::string spelled = Coin(random) ? "" : "sub_1.";
  for (const char c : InRandomCase(host, random)) {
    if (random.Below(20) == 0) spelled += "\u00ad";  // A soft hyphen, which is ignored.
    if (c == '.' && random.Below(4) == 0) {
      spelled += "\u3002";
    } else if (c >= 'a' && c <= 'z' && random.Below(10) == 0) {
      spelled += {'\xef', '\xbd', static_cast<char>(0x81 + c - 'a')};  // Its full-width form.
    } else {
      spelled += c;
    }
  }
  return spelled + (Coin(random) ? "" : ".");
}

std::string RespellUrl(const std::string& url, Random& random) {
  const size_t slash = url.find('/');
  std::string spelled = Coin(random) ? "HTTP://" : "https://user:secret@";
  spelled += RespellHost(url.substr(0, slash), random);
  if (Coin(random)) spelled += ":8080";
  for (const char c : url.substr(slash)) {
    if (c == '/') {
      spelled += Coin(random) ? "/" : Coin(random) ? "//./" : "/other/../";
    } else {
      spelled += random.Below(8) > 0 ? std::string(1, c)
                                     : fmt::format("%{}{:02x}", Coin(random) ? "" : "25", int{c});
    }
  }
  if (url.ends_with('/') && Coin(random)) spelled += "deeper/page";
  return spelled + (Coin(random) ? "" : "?query#fragment");
}

}  // namespace

KeyList TypedEntries(KeyType type, size_t count, uint64_t seed) {
  Random random(Mix(2 * seed));
  KeyList entries;
  while (entries.size() < count) entries.Add(RandomEntry(type, random));
  return entries;
}

KeyList TypedQueries(KeyType type, size_t count, uint64_t seed) {
  Random random(Mix(2 * seed + 1));
  KeyList queries;
  while (queries.size() < count) queries.Add(RandomQuery(type, random));
  return queries;
}

KeyList DomainsWithSharedParents(size_t count, uint64_t seed) {
  Random random(Mix(seed));
  KeyList domains;
  while (domains.size() < count) {
    std::string domain = RandomWords(2, "", ".", kLettersOfQueries, random);
    domain += Coin(random) ? fmt::format("shared{}.test", random.Below(10))
                           : RandomHost(2, kLettersOfQueries, random);
    domains.Add(domain);
  }
  return domains;
}

std::string CoveredQuery(KeyType type, const std::string& entry, Random& random) {
  if (type == KeyType::kDomain) return RespellHost(entry, random);
  if (type == KeyType::kUrl) return RespellUrl(entry, random);
  if (type == KeyType::kHex) return (Coin(random) ? "" : "0x") + InRandomCase(entry, random);
  // A network's entry keeps the host bits of the address that it was made from.
  const std::string address = InRandomCase(entry.substr(0, entry.find('/')), random);
  if (Coin(random)) return address;
  return address.find(':') == std::string::npos ? "::ffff:" + address : "[" + address + "]";
}

}  // namespace plbf
