#ifndef PLBF_SERVER_CLUSTER_LOG_CLOCK_H_
#define PLBF_SERVER_CLUSTER_LOG_CLOCK_H_

#include <atomic>
#include <chrono>
#include <limits>

#include "core/keys/listing.h"

namespace plbf {

// Bounds the clock of NATS, so that expiry does not depend on any replica's date. NATS stamps a
// message between its sending and its acknowledgement, and the steady clock tells the time since.
// Thread-safe.
class LogClock {
 public:
  using Steady = std::chrono::steady_clock;

  void Record(Steady::time_point sent, Micros stamped, Steady::time_point acknowledged) {
    least_offset_ = stamped - SteadyMicros(acknowledged);
    most_offset_ = stamped - SteadyMicros(sent) + 1;
  }

  bool known() const { return most_offset_ != kUnknown; }

  // These require known().
  Micros Earliest(Steady::time_point at) const { return SteadyMicros(at) + least_offset_; }
  Micros Latest(Steady::time_point at) const { return SteadyMicros(at) + most_offset_; }

 private:
  static constexpr Micros kUnknown = std::numeric_limits<Micros>::max();

  static Micros SteadyMicros(Steady::time_point time) {
    return std::chrono::ceil<std::chrono::microseconds>(time.time_since_epoch()).count();
  }

  // The clock of NATS less the steady clock.
  std::atomic<Micros> least_offset_ = kUnknown;
  std::atomic<Micros> most_offset_ = kUnknown;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_LOG_CLOCK_H_
