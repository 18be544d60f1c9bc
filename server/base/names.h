#ifndef PLBF_SERVER_BASE_NAMES_H_
#define PLBF_SERVER_BASE_NAMES_H_

#include <algorithm>
#include <cstddef>
#include <string_view>

#include <absl/status/status.h>
#include <absl/strings/ascii.h>

#include "core/status/status.h"

namespace plbf {

// A valid name is safe in metric labels, messages, paths and store keys. The error does not quote
// an invalid name.
inline absl::Status ValidateFilterName(std::string_view name) {
  constexpr size_t kMaxLength = 128;
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '_' || c == '-';
  };
  if (!name.empty() && name.size() <= kMaxLength && absl::ascii_isalnum(name.front()) &&
      std::all_of(name.begin(), name.end(), allowed)) {
    return absl::OkStatus();
  }
  return InvalidArgument(
      "the filter's name must be 1 to {} ASCII letters, digits, '.', '_' or '-', starting with a "
      "letter or a digit",
      kMaxLength);
}

inline absl::Status ValidateRequestId(std::string_view request_id) {
  constexpr size_t kMaxBytes = 128;
  if (request_id.size() <= kMaxBytes) return absl::OkStatus();
  return InvalidArgument("request_id has {} bytes; the limit is {}", request_id.size(), kMaxBytes);
}

}  // namespace plbf

#endif  // PLBF_SERVER_BASE_NAMES_H_
