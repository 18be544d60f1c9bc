#include "tests/end_to_end/cluster/nats_operator.h"

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/strings/escaping.h>
#include <fmt/format.h>
#include <nlohmann/json.hpp>
#include <openssl/evp.h>
#include <openssl/sha.h>

namespace plbf {
namespace {

using Bytes = std::vector<uint8_t>;
using nlohmann::json;

const uint8_t* BytesOf(std::string_view text) {
  return reinterpret_cast<const uint8_t*>(text.data());
}

// The letters of `prefix`, padded to whole bytes, then the key and a CRC-16, all in base 32.
std::string KeyText(std::string_view prefix, const std::array<uint8_t, 32>& key) {
  Bytes bytes = {static_cast<uint8_t>((prefix[0] - 'A') << 3)};
  if (prefix.size() == 2) {
    bytes[0] |= (prefix[1] - 'A') >> 2;
    bytes.push_back((prefix[1] - 'A') << 6);
  }
  for (const uint8_t byte : key) bytes.push_back(byte);
  uint16_t crc = 0;
  for (const uint8_t byte : bytes) {
    crc ^= byte << 8;
    for (int bit = 0; bit < 8; ++bit) crc = (crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0);
  }
  bytes.push_back(crc & 0xff);
  bytes.push_back(crc >> 8);

  const size_t bit_count = 8 * bytes.size();
  bytes.push_back(0);
  std::string text;
  for (size_t bit = 0; bit < bit_count; bit += 5) {
    const int window = bytes[bit / 8] << 8 | bytes[bit / 8 + 1];
    text += "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"[window >> (11 - bit % 8) & 31];
  }
  return text;
}

// An Ed25519 key, of an operator ('O'), an account ('A') or a user ('U').
class NKey {
 public:
  NKey(char kind, const std::string& name) : kind_(1, kind) {
    SHA256(BytesOf(kind_ + name), name.size() + 1, seed_.data());
    key_.reset(EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, nullptr, seed_.data(), seed_.size()));
    size_t size = public_.size();
    if (!key_ || EVP_PKEY_get_raw_public_key(key_.get(), public_.data(), &size) != 1)
      throw std::runtime_error("cannot make an Ed25519 key");
  }

  std::string id() const { return KeyText(kind_, public_); }
  std::string seed() const { return KeyText("S" + kind_, seed_); }

  std::string IssueJwt(const NKey& subject, json claims) const {
    claims["version"] = 2;
    const json header = {{"typ", "JWT"}, {"alg", "ed25519-nkey"}};
    const json body = {{"iss", id()}, {"sub", subject.id()}, {"nats", std::move(claims)}};
    const std::string text =
        absl::WebSafeBase64Escape(header.dump()) + "." + absl::WebSafeBase64Escape(body.dump());
    return text + "." + absl::WebSafeBase64Escape(Sign(text));
  }

 private:
  std::string Sign(std::string_view text) const {
    const std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> context(EVP_MD_CTX_new(),
                                                                     EVP_MD_CTX_free);
    std::string signature(64, '\0');
    size_t size = signature.size();
    if (EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr, key_.get()) != 1 ||
        EVP_DigestSign(context.get(), reinterpret_cast<uint8_t*>(signature.data()), &size,
                       BytesOf(text), text.size()) != 1)
      throw std::runtime_error("cannot sign with an Ed25519 key");
    return signature;
  }

  const std::string kind_;
  std::array<uint8_t, 32> seed_ = {};
  std::array<uint8_t, 32> public_ = {};
  std::unique_ptr<EVP_PKEY, void (*)(EVP_PKEY*)> key_{nullptr, EVP_PKEY_free};
};

// A limit that a JWT does not name is zero.
json Unlimited(const std::vector<std::string>& limits) {
  json claims;
  for (const std::string& limit : limits) claims[limit] = -1;
  return claims;
}

}  // namespace

NatsOperator::NatsOperator(std::string name) : name_(std::move(name)) {}

std::string NatsOperator::ServerSettings() const {
  const NKey root('O', name_);
  const NKey account('A', name_);
  const NKey system('A', name_ + "'s system");
  const json limits = Unlimited({"conn", "subs", "data", "payload", "disk_storage"});
  return fmt::format(
      "operator: {}\nsystem_account: {}\nresolver: MEMORY\nresolver_preload {{ {}: {}, {}: {} }}",
      root.IssueJwt(root, {{"type", "operator"}}), system.id(), system.id(),
      root.IssueJwt(system, {{"type", "account"}}), account.id(),
      root.IssueJwt(account, {{"type", "account"}, {"limits", limits}}));
}

std::string NatsOperator::Credentials(const std::vector<std::string>& publish,
                                      const std::vector<std::string>& subscribe) const {
  const NKey user('U', name_);
  json claims = Unlimited({"subs", "data", "payload"});
  claims["type"] = "user";
  claims["pub"]["allow"] = publish;
  claims["sub"]["allow"] = subscribe;
  return fmt::format(
      "-----BEGIN NATS USER JWT-----\n{}\n------END NATS USER JWT------\n\n"
      "-----BEGIN USER NKEY SEED-----\n{}\n------END USER NKEY SEED------\n",
      NKey('A', name_).IssueJwt(user, std::move(claims)), user.seed());
}

}  // namespace plbf
