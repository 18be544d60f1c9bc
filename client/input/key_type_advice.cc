#include "client/input/key_type_advice.h"

#include <array>

#include <fmt/format.h>

#include "client/input/text_patterns.h"

namespace plbf {
namespace {

constexpr uint64_t kClassifiedKeys = 1000;

struct TypeHint {
  KeyType type;
  std::string_view text;
};

constexpr std::array kTypeHints = {
    TypeHint{KeyType::kDomain, "domains; --key-type domain also matches subdomains and any case"},
    TypeHint{KeyType::kUrl, "URLs; --key-type url also matches other spellings and longer paths"},
    TypeHint{KeyType::kIp, "IP addresses; --key-type ip also matches other spellings"},
    TypeHint{KeyType::kHex, "digests; --key-type hex matches them in either case"},
};

KeyType GuessKeyType(std::string_view key) {
  if (IsDigest(key)) return KeyType::kHex;
  if (IsIpAddress(key)) return KeyType::kIp;
  if (IsHostName(key) && IsLikelyAddress(key)) return KeyType::kDomain;
  const size_t slash = key.find('/');
  const bool has_host_and_path =
      slash != std::string_view::npos && IsHostName(key.substr(0, slash));
  return IsUrl(key) || has_host_and_path ? KeyType::kUrl : KeyType::kBytes;
}

}  // namespace

void KeyTypeAdvice::Add(std::string_view key, bool has_score) {
  has_scores_ |= has_score;
  // These two may first appear anywhere in a list.
  has_subdomain_rules_ |= key.starts_with("*.") && IsHostName(key.substr(2));
  if (const size_t slash = key.find('/'); slash != std::string_view::npos && !has_networks_)
    has_networks_ = IsIpAddress(key.substr(0, slash)) && IsBareAddress(key);

  if (classified_ == kClassifiedKeys) return;
  ++classified_;
  ++keys_like_[GuessKeyType(key)];
}

std::optional<std::string> KeyTypeAdvice::Warning() const {
  if (has_subdomain_rules_) {
    return "this list blocks subdomains too, but they will not match; create the filter with "
           "--key-type domain";
  }
  if (has_networks_) {
    return "this list has networks, but the addresses inside them will not match; create the "
           "filter with --key-type ip";
  }
  return std::nullopt;
}

std::optional<std::string> KeyTypeAdvice::Hint() const {
  for (const auto& [type, text] : kTypeHints) {
    const auto found = keys_like_.find(type);
    // Only the type hex can be used with scores.
    if (found == keys_like_.end() || (has_scores_ && type != KeyType::kHex)) continue;
    if (2 * found->second > classified_) return fmt::format("the keys look like {}", text);
  }
  return std::nullopt;
}

}  // namespace plbf
