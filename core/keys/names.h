#ifndef PLBF_CORE_KEYS_NAMES_H_
#define PLBF_CORE_KEYS_NAMES_H_

#include <algorithm>
#include <cstddef>
#include <string_view>

#include <absl/status/status.h>
#include <absl/strings/ascii.h>

#include "core/keys/listing.h"
#include "core/keys/types/unicode.h"
#include "core/status/status.h"

namespace plbf {

inline constexpr size_t kMaxNameBytes = 128;

// For the name of a filter or a source, as `owner` says. A valid name is safe in metric labels,
// messages, paths and store keys. The error does not quote an invalid name.
inline absl::Status ValidateName(std::string_view owner, std::string_view name) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '_' || c == '-';
  };
  if (!name.empty() && name.size() <= kMaxNameBytes && absl::ascii_isalnum(name.front()) &&
      std::ranges::all_of(name, allowed)) {
    return absl::OkStatus();
  }
  return InvalidArgument(
      "the {}'s name must be 1 to {} ASCII letters, digits, '.', '_' or '-', starting with a "
      "letter or a digit",
      owner, kMaxNameBytes);
}

inline absl::Status ValidateNote(std::string_view note) {
  if (note.size() > kMaxNoteBytes)
    return InvalidArgument("the note has {} bytes; the limit is {}", note.size(), kMaxNoteBytes);
  return DecodeUtf8(note) ? absl::OkStatus() : InvalidArgument("the note is not UTF-8");
}

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_NAMES_H_
