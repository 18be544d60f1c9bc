#include "server/access/tokens.h"

#include <algorithm>
#include <cstddef>
#include <fstream>
#include <utility>

#include <absl/strings/str_split.h>
#include <fmt/format.h>
#include <openssl/crypto.h>
#include <openssl/sha.h>

#include "core/status/status.h"
#include "server/base/names.h"

namespace plbf {
namespace {

constexpr size_t kLeastTokenBytes = 16;
constexpr std::array<std::string_view, 3> kRoleNames = {"query", "write", "admin"};

}  // namespace

std::string_view NameOfRole(Role role) { return kRoleNames.at(static_cast<size_t>(role)); }

Tokens::Digest Tokens::DigestOf(std::string_view token) {
  Digest digest;
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(), digest.data());
  return digest;
}

absl::StatusOr<Tokens::Entry> Tokens::Parse(const std::vector<std::string>& fields) {
  if (fields.size() < 3 || fields.size() > 4)
    return InvalidArgument("expected NAME ROLE TOKEN [PREFIX]");
  if (!ValidateFilterName(fields[0]).ok()) {
    return InvalidArgument("the name must be ASCII letters, digits, '.', '_' or '-'");
  }
  const auto* role = std::find(kRoleNames.begin(), kRoleNames.end(), fields[1]);
  if (role == kRoleNames.end()) return InvalidArgument("the role must be query, write or admin");
  const std::string& token = fields[2];
  if (token.size() < kLeastTokenBytes ||
      !std::all_of(token.begin(), token.end(), [](char c) { return c > ' ' && c <= '~'; })) {
    return InvalidArgument("the token must be at least {} printable ASCII characters",
                           kLeastTokenBytes);
  }
  const std::string prefix = fields.size() > 3 ? fields[3] : "";
  if (!prefix.empty() && !ValidateFilterName(prefix).ok()) {
    return InvalidArgument("the prefix must be the beginning of a filter's name, with no '*'");
  }
  return Entry{DigestOf(token), {fields[0], static_cast<Role>(role - kRoleNames.begin()), prefix}};
}

absl::Status Tokens::Load(const std::filesystem::path& file) {
  std::ifstream lines(file);
  std::vector<Entry> entries;
  int number = 0;
  for (std::string line; std::getline(lines, line);) {
    if (++number == 1 && line.starts_with("\xef\xbb\xbf")) line.erase(0, 3);
    const std::vector<std::string> fields =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    if (fields.empty() || fields[0].starts_with('#')) continue;
    absl::StatusOr<Entry> entry = Parse(fields);
    const auto same_token = [&](const Entry& other) { return other.digest == entry->digest; };
    if (entry.ok() && std::any_of(entries.begin(), entries.end(), same_token)) {
      entry = InvalidArgument("an earlier line has the same token");
    }
    PLBF_RETURN_IF_ERROR(
        WithContext(fmt::format("{}, line {}", file.string(), number), entry.status()));
    entries.push_back(*std::move(entry));
  }
  if (!lines.eof()) return CannotRead(file.string());
  if (entries.empty()) return InvalidArgument("{} has no tokens", file.string());

  const MutexLock lock(mutex_);
  entries_ = std::make_shared<std::vector<Entry>>(std::move(entries));
  return absl::OkStatus();
}

std::optional<Caller> Tokens::Find(std::string_view token) const {
  const Digest digest = DigestOf(token);
  MutexLock lock(mutex_);
  const std::shared_ptr<const std::vector<Entry>> entries = entries_;
  lock.unlock();
  const Entry* found = nullptr;
  for (const Entry& entry : *entries) {
    if (CRYPTO_memcmp(entry.digest.data(), digest.data(), digest.size()) == 0) found = &entry;
  }
  return found != nullptr ? std::optional(found->caller) : std::nullopt;
}

}  // namespace plbf
