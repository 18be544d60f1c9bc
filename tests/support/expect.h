#ifndef PLBF_TESTS_SUPPORT_EXPECT_H_
#define PLBF_TESTS_SUPPORT_EXPECT_H_

#include <cmath>
#include <cstdint>
#include <ostream>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <gtest/gtest.h>

#include "core/filter/names.h"
#include "tests/support/must.h"

namespace plbf {

// These name the instances of parameterised tests.
inline void PrintTo(Algorithm algorithm, std::ostream* out) { *out << NameOf(algorithm); }
inline void PrintTo(Scoring scoring, std::ostream* out) { *out << NameOf(scoring); }
inline void PrintTo(KeyType type, std::ostream* out) { *out << NameOf(type); }
inline void PrintTo(Backup backup, std::ostream* out) { *out << NameOf(backup); }

inline testing::AssertionResult Mentions(std::string_view text, std::string_view part) {
  if (text.find(part) != std::string_view::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "'" << part << "' is not in '" << text << "'";
}

inline testing::AssertionResult FailsWith(const absl::Status& status, absl::StatusCode code,
                                          std::string_view part) {
  if (status.code() != code) return testing::AssertionFailure() << "the status is " << status;
  return Mentions(std::string(status.message()), part);
}

inline testing::AssertionResult IsInvalid(const absl::Status& status, std::string_view part) {
  return FailsWith(status, absl::StatusCode::kInvalidArgument, part);
}

// Whether `hits` of `trials` are within 4.5 standard deviations of `rate`, on both sides.
inline testing::AssertionResult MatchesRate(uint64_t hits, uint64_t trials, double rate) {
  const double mean = static_cast<double>(trials) * rate;
  if (std::abs(static_cast<double>(hits) - mean) <= 4.5 * std::sqrt(mean * (1 - rate)) + 1) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << hits << " of " << trials << ", and not about " << mean;
}

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_EXPECT_H_
