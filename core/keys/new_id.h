#ifndef PLBF_CORE_KEYS_NEW_ID_H_
#define PLBF_CORE_KEYS_NEW_ID_H_

#include <cstdint>
#include <random>

namespace plbf {

// Returns a random id, so ids do not repeat in practice. Never returns 0.
inline uint64_t NewId() {
  thread_local std::random_device device;
  return std::uniform_int_distribution<uint64_t>(1)(device);
}

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_NEW_ID_H_
