#ifndef PLBF_SERVER_BASE_NAMES_H_
#define PLBF_SERVER_BASE_NAMES_H_

#include <cstddef>
#include <string_view>

#include <absl/status/status.h>

#include "core/keys/names.h"
#include "core/status/status.h"

namespace plbf {

inline absl::Status ValidateFilterName(std::string_view name) {
  return ValidateName("filter", name);
}

inline absl::Status ValidateRequestId(std::string_view request_id) {
  constexpr size_t kMaxBytes = 128;
  if (request_id.size() <= kMaxBytes) return absl::OkStatus();
  return InvalidArgument("request_id has {} bytes; the limit is {}", request_id.size(), kMaxBytes);
}

}  // namespace plbf

#endif  // PLBF_SERVER_BASE_NAMES_H_
