// Helpers for creating and propagating absl::Status.

#ifndef PLBF_CORE_STATUS_STATUS_H_
#define PLBF_CORE_STATUS_STATUS_H_

#include <cerrno>
#include <stop_token>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

// NOLINTBEGIN(bugprone-macro-parentheses): some arguments are declared, not evaluated.
#define PLBF_RETURN_IF_ERROR(expression) \
  PLBF_RETURN_THROUGH(PLBF_JOIN(plbf_status_, __COUNTER__), expression)
#define PLBF_RETURN_THROUGH(status, expression)                          \
  do {                                                                   \
    if (absl::Status status = (expression); !status.ok()) return status; \
  } while (false)

#define PLBF_ASSIGN_OR_RETURN(target, expression) \
  PLBF_ASSIGN_THROUGH(PLBF_JOIN(plbf_result_, __COUNTER__), target, expression)
#define PLBF_ASSIGN_THROUGH(result, target, expression) \
  auto result = (expression);                           \
  if (!result.ok()) return std::move(result).status();  \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)

#define PLBF_JOIN(a, b) PLBF_JOIN_EXPANDED(a, b)
#define PLBF_JOIN_EXPANDED(a, b) a##b

namespace plbf {

template <typename... Args>
absl::Status InvalidArgument(fmt::format_string<Args...> format, Args&&... args) {
  return absl::InvalidArgumentError(fmt::format(format, std::forward<Args>(args)...));
}

// Returns a status with the same code and payloads, and "context: " before the message.
inline absl::Status WithContext(std::string_view context, const absl::Status& status) {
  if (status.ok()) return status;
  absl::Status result(status.code(), fmt::format("{}: {}", context, std::string(status.message())));
  status.ForEachPayload([&](auto type, const auto& payload) { result.SetPayload(type, payload); });
  return result;
}

// The message includes the cause from errno.
inline absl::Status CannotRead(std::string_view file) {
  return InvalidArgument("cannot read {}: {}", file, std::generic_category().message(errno));
}

inline absl::Status CheckNotStopped(const std::stop_token& stop) {
  return stop.stop_requested() ? absl::CancelledError("cancelled") : absl::OkStatus();
}

}  // namespace plbf

#endif  // PLBF_CORE_STATUS_STATUS_H_
