// Clients, daemons and replicas state their release, so that each can refuse a mix that could give
// a wrong answer.

#ifndef PLBF_PROTO_RELEASE_H_
#define PLBF_PROTO_RELEASE_H_

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>
#include <fmt/format.h>

namespace plbf {

// A version without its last number, since a patch changes no format and no message.
struct Release {
  std::string name() const { return fmt::format("{}.{}", major, minor); }
  std::strong_ordering operator<=>(const Release&) const = default;

  uint32_t major = 0;
  uint32_t minor = 0;
};

// It has a file of its own, so that tests can link a program with another release.
Release ThisRelease();

// The key of a release's name in the metadata of a call, and of its reply.
inline constexpr const char* kReleaseKey = "plbf-release";

template <typename Metadata>
std::optional<Release> StatedRelease(const Metadata& metadata) {
  const auto found = metadata.find(kReleaseKey);
  if (found == metadata.end()) return std::nullopt;
  const std::vector<absl::string_view> numbers =
      absl::StrSplit(absl::string_view(found->second.data(), found->second.size()), '.');
  Release release;
  const bool valid = numbers.size() >= 2 && absl::SimpleAtoi(numbers[0], &release.major) &&
                     absl::SimpleAtoi(numbers[1], &release.minor);
  return valid ? std::optional(release) : std::nullopt;
}

}  // namespace plbf

#endif  // PLBF_PROTO_RELEASE_H_
