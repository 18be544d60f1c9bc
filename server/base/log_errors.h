// The errors of following a cluster's log, beyond the usual kUnavailable.

#ifndef PLBF_SERVER_BASE_LOG_ERRORS_H_
#define PLBF_SERVER_BASE_LOG_ERRORS_H_

#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <fmt/format.h>

namespace plbf {

// The type of the payload that marks a divergence. --resync sets a store aside on such an error, so
// no other error may be taken for one.
inline constexpr const char* kDivergence = "plbf.Divergence";

inline absl::Status AsDivergence(std::string_view message) {
  absl::Status error = absl::FailedPreconditionError(std::string(message));
  error.SetPayload(kDivergence, {});
  return error;
}

// It is proven that this replica has applied events that are not a prefix of the log.
inline absl::Status DivergedError(std::string_view evidence) {
  return AsDivergence(fmt::format(
      "this replica has diverged from the cluster: {}. NATS has lost events, or this data folder "
      "belongs to another cluster. Start plbfd with --resync, which sets its data aside",
      evidence));
}

inline bool IsDiverged(const absl::Status& error) {
  return error.GetPayload(kDivergence).has_value();
}

// The log is missing, or shorter than this replica's copy. That proves nothing, since a new leader
// may report it for a moment.
inline absl::Status ShortLogError(std::string_view evidence) {
  return absl::OutOfRangeError(
      fmt::format("{}. If that lasts, NATS has lost events, or this data folder belongs to another "
                  "cluster. Then start plbfd with --resync, which sets its data aside",
                  evidence));
}
inline bool IsShortLog(const absl::Status& error) { return absl::IsOutOfRange(error); }

// Whether the replica should join the log again after this error.
inline bool MayPass(const absl::Status& error) {
  return absl::IsUnavailable(error) || IsShortLog(error);
}

}  // namespace plbf

#endif  // PLBF_SERVER_BASE_LOG_ERRORS_H_
