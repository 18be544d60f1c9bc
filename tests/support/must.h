#ifndef PLBF_TESTS_SUPPORT_MUST_H_
#define PLBF_TESTS_SUPPORT_MUST_H_

#include <stdexcept>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

namespace plbf {

// For steps that a test or a benchmark relies on. GoogleTest reports the exception as a failure.
inline void Must(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_MUST_H_
