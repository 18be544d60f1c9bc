#ifndef PLBF_SERVER_LOG_LOCAL_LOG_H_
#define PLBF_SERVER_LOG_LOCAL_LOG_H_

#include <array>
#include <cstdint>
#include <functional>
#include <mutex>
#include <string>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/log/journal.h"
#include "server/log/log.h"

namespace plbf {

// The log of one machine. It keeps nothing: an event is applied at once, on the caller's thread.
class LocalLog final : public Log {
 public:
  void Start(Journal& journal) override { journal_ = &journal; }
  void Stop() override {}

  absl::Status Sync() override { return absl::OkStatus(); }
  absl::Status SyncBriefly() override { return absl::OkStatus(); }
  absl::Status CheckCurrent(uint64_t /*sequence*/) override { return absl::OkStatus(); }
  absl::Status CheckInTouch(Clock::duration /*within*/) const override { return absl::OkStatus(); }
  Clock::duration staleness() const override { return {}; }
  uint64_t lag() const override { return 0; }
  bool shared() const override { return false; }

 private:
  absl::StatusOr<Verdict> Append(const Event& event) override {
    const std::lock_guard lock(turns_[std::hash<std::string>()(event.filter()) % turns_.size()]);
    return journal_->Apply(event, {});
  }

  Journal* journal_ = nullptr;
  std::array<std::mutex, 256> turns_;  // So that different filters wait for the disk together.
};

}  // namespace plbf

#endif  // PLBF_SERVER_LOG_LOCAL_LOG_H_
