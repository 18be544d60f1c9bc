#ifndef PLBF_SERVER_WRITES_REQUEST_IDS_H_
#define PLBF_SERVER_WRITES_REQUEST_IDS_H_

#include <cstddef>
#include <string>
#include <string_view>

#include <absl/status/statusor.h>

#include "core/keys/new_id.h"
#include "core/status/status.h"
#include "server/base/names.h"

namespace plbf {

// Every write needs an id, because the log may store its event twice.
inline absl::StatusOr<std::string> RequestIdOrNew(std::string_view given) {
  PLBF_RETURN_IF_ERROR(ValidateRequestId(given));
  return given.empty() ? NewRequestId() : std::string(given);
}

// For the event that has a large write's keys from index `first` on.
inline std::string RequestIdOfPart(const std::string& request_id, size_t first) {
  // No caller's id can contain this byte, which is not UTF-8.
  return first == 0 ? request_id : request_id + "\xff" + std::to_string(first);
}

}  // namespace plbf

#endif  // PLBF_SERVER_WRITES_REQUEST_IDS_H_
