#include "client/input/key_sink.h"

#include <algorithm>

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/text_patterns.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_type.h"
#include "core/keys/text_arena.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr uint64_t kHeldRows = 200;

std::string DescribeMiss(const WrappedAddresses::Finding& found) {
  return fmt::format("{}, so a query for {} would get no", Quoted(found.key, /*max_bytes=*/200),
                     Quoted(found.address));
}

}  // namespace

absl::Status KeySink::Add(const KeyRow& row, uint64_t line) {
  if (options_.entries != Entries::kExceptions) return Take(row, line);
  file_.notes().Count("skipped", "blocked name", {line, row.key.value_or("")});
  return absl::OkStatus();
}

absl::Status KeySink::AddException(std::string_view key, Excerpt where) {
  if (options_.entries != Entries::kBlocked) return Take({.key = key}, where.line);
  SkipException(where);
  return absl::OkStatus();
}

void KeySink::SkipException(Excerpt where) {
  file_.notes().SkipEntry("exception", where);
  // If keys match only themselves, an exception for a subdomain changes nothing.
  if (TraitsOf(options_.key_type).hierarchy == nullptr || options_.columns.of_non_keys) return;
  file_.notes().Warn(
      "exceptions", where.line,
      "exceptions are skipped, so an excepted subdomain of a blocked name still matches; to apply "
      "them, run `plbf allowlist add NAME --keys FILE --entries exceptions`");
}

absl::Status KeySink::CheckBlocklistLine(Excerpt where) const {
  if (options_.entries != Entries::kForAllowlist) return absl::OkStatus();
  return file_.ErrorAt(where.line,
                       fmt::format("{} suggests that this file is a blocklist; pass --entries "
                                   "exceptions to take only its exceptions, or --entries all",
                                   Quoted(where.text)));
}

absl::Status KeySink::Take(const KeyRow& row, uint64_t line) {
  const std::string_view key = row.key.value_or("");
  if (key.size() > kMaxKeyBytes) {
    return file_.ErrorAt(
        line, fmt::format("the key has {} bytes; the limit is {}", key.size(), kMaxKeyBytes));
  }
  PLBF_RETURN_IF_ERROR(CheckIsText(key, line));
  PLBF_RETURN_IF_ERROR(CheckKeyType(key, line));
  advice_.Add(key, row.score.has_value());
  if (!lines_are_keys_) wrapped_.Add(key, line);
  if (++count_ > kHeldRows) return visit_(row);
  held_.push_back({std::optional<std::string>(row.key), row.score});
  if (count_ < kHeldRows) return absl::OkStatus();
  PLBF_RETURN_IF_ERROR(CheckNotWrapped());
  return Release();
}

absl::Status KeySink::Finish() {
  PLBF_RETURN_IF_ERROR(CheckNotWrapped());
  WarnIfWrapped();
  return Release();
}

std::string_view KeySink::TrimKey(std::string_view text, uint64_t line) {
  const std::string_view key = options_.keep_spaces ? text : TrimFreeText(text);
  if (key.size() < text.size()) {
    file_.notes().Count("trimmed", "key", {line, text});
    if (!IsAddress(key) && !options_.columns.of_non_keys) {
      file_.notes().Warn("trimmed", line,
                         fmt::format("spaces were trimmed from {}; if they are part of the keys, "
                                     "pass --keep-spaces",
                                     Quoted(text)));
    }
  }
  if (Trim(key).size() < key.size()) file_.notes().Count("kept spaces around", "key", {line, key});
  return key;
}

// A query in UTF-8 would miss a key in another encoding. A misread non-key is harmless.
absl::Status KeySink::CheckIsText(std::string_view key, uint64_t line) const {
  if (IsText(key) || options_.encoding == kAnyBytes || options_.columns.of_non_keys)
    return absl::OkStatus();
  const auto is_control = [](char c) { return absl::ascii_iscntrl(c) && !absl::ascii_isspace(c); };
  if (std::ranges::any_of(key, is_control) || file_.Peek().find('\0') != std::string_view::npos) {
    return file_.ErrorAt(line,
                         fmt::format("{} is binary data, and not UTF-8 text; the file may be "
                                     "damaged, or in a format that must first be saved as text",
                                     Quoted(key)));
  }
  // Lists of leaked passwords often mix encodings. Addresses are always queried in UTF-8.
  const bool may_be_bytes = !IsAddress(key) && format_ == "list";
  return file_.ErrorAt(
      line, fmt::format(
                "{} is not UTF-8 text; name the file's encoding, as in --encoding "
                "windows-1252{}",
                Quoted(key),
                may_be_bytes ? ", or pass --encoding bytes if queries have these same bytes" : ""));
}

// A non-key is a query, and so may be malformed.
absl::Status KeySink::CheckKeyType(std::string_view key, uint64_t line) const {
  const KeyTypeTraits& traits = TraitsOf(options_.key_type);
  if (traits.canonicalize == nullptr || options_.columns.of_non_keys) return absl::OkStatus();
  TextArena arena;
  if (!traits.canonicalize(key, arena).malformed) return absl::OkStatus();
  return file_.ErrorAt(line,
                       fmt::format("{} is not {}; fix or remove it", Quoted(key), traits.noun));
}

absl::Status KeySink::CheckNotWrapped() const {
  if (options_.format != kAutoFormat || options_.columns.of_non_keys) return absl::OkStatus();
  const std::optional<WrappedAddresses::Finding> found = wrapped_.Find();
  if (!found || !found->is_configuration || 2 * found->count <= count_) return absl::OkStatus();
  return file_.ErrorAt(
      found->line,
      fmt::format("most entries are the same text around an address. The key would be {}. Extract "
                  "the addresses first, or, if queries have that text too, pass --format {}",
                  DescribeMiss(*found), format_));
}

void KeySink::WarnIfWrapped() {
  // A few such keys among many others may be chance.
  constexpr uint64_t kTooManyForChance = 20;
  const WrappedAddresses::Finding same = wrapped_.Find().value_or(WrappedAddresses::Finding());
  const bool is_common =
      2 * same.count > count_ || (same.is_configuration && same.count >= kTooManyForChance);
  const WrappedAddresses::Finding& found = is_common ? same : wrapped_.with_any_text();
  if (is_common || (found.count > 1 && 2 * found.count > count_)) {
    file_.notes().Warn("wrapped", found.line,
                       fmt::format("{} keys have other text around an address. This key is {}",
                                   found.count, DescribeMiss(found)));
  }
}

absl::Status KeySink::Release() {
  for (const HeldRow& row : std::exchange(held_, {}))
    PLBF_RETURN_IF_ERROR(visit_({row.key, row.score}));
  return absl::OkStatus();
}

}  // namespace plbf
