// A message in a stream is four letters for its kind, a checksum of 8 bytes, and its body.

#ifndef PLBF_SERVER_CLUSTER_ENVELOPE_H_
#define PLBF_SERVER_CLUSTER_ENVELOPE_H_

#include <array>
#include <bit>
#include <cstddef>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/bytes/checksum.h"
#include "core/status/status.h"
#include "proto/release.h"
#include "server/state_machine/transaction.h"

namespace plbf {

inline constexpr std::string_view kEventKind = "PLBE";
inline constexpr std::string_view kChunkKind = "PLBC";

// The checksum also covers the message's name, so that one chunk cannot be taken for another.
inline std::string ChecksumOf(std::string_view name, std::string_view body) {
  Checksum checksum;
  checksum.Add(name);
  checksum.Add(body);
  const auto bytes = std::bit_cast<std::array<char, 8>>(checksum.value());
  return {bytes.begin(), bytes.end()};
}

inline std::string WrapMessage(std::string_view kind, std::string_view name,
                               std::string_view body) {
  return fmt::format("{}{}{}", kind, ChecksumOf(name, body), body);
}

// The result is part of `message`.
inline absl::StatusOr<std::string_view> UnwrapMessage(std::string_view kind, std::string_view name,
                                                      std::string_view message) {
  const size_t head = kind.size() + 8;
  if (message.size() >= head && message.starts_with(kind) &&
      message.substr(kind.size(), 8) == ChecksumOf(name, message.substr(head))) {
    return message.substr(head);
  }
  return absl::DataLossError("a message in NATS does not match its checksum");
}

inline Release ReleaseOf(const Event& event) {
  return {(event.release() + 1) / 1000, (event.release() + 1) % 1000};
}

inline void SetRelease(Release release, Event& event) {
  event.set_release(1000 * release.major + release.minor - 1);
}

// These two events never change their meaning, so that replicas of different releases can see each
// other, and end their tasks.
inline bool IsReadableByAllReleases(const Event& event) {
  return event.has_heartbeat() || event.has_release_lease();
}

inline std::string EncodeEvent(const Event& event) {
  return WrapMessage(kEventKind, "", event.SerializeAsString());
}

// Returns kUnimplemented for an event of a newer release that this one might misread.
inline absl::StatusOr<Event> DecodeEvent(std::string_view message) {
  PLBF_ASSIGN_OR_RETURN(const std::string_view body, UnwrapMessage(kEventKind, "", message));
  Event event;
  const bool parsed = event.ParseFromArray(body.data(), static_cast<int>(body.size()));
  if (ReleaseOf(event) > ThisRelease() && !IsReadableByAllReleases(event)) {
    return absl::UnimplementedError(fmt::format(
        "the log has writes of the newer release {}; upgrade this plbfd", ReleaseOf(event).name()));
  }
  if (parsed && event.kind_case() != Event::KIND_NOT_SET) return event;
  return absl::DataLossError("a message in the log is not an event");
}

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_ENVELOPE_H_
