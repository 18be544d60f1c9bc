#ifndef PLBF_CORE_KEYS_NEW_ID_H_
#define PLBF_CORE_KEYS_NEW_ID_H_

#include <cstdint>
#include <random>
#include <string>

#include <fmt/format.h>

namespace plbf {

// Returns a random id, so ids do not repeat in practice. Never returns 0.
inline uint64_t NewId() {
  thread_local std::random_device device;
  return std::uniform_int_distribution<uint64_t>(1)(device);
}

// Returns an id for a write whose caller gave none.
inline std::string NewRequestId() { return fmt::format("{:x}-{:x}", NewId(), NewId()); }

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_NEW_ID_H_
