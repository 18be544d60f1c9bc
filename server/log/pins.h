#ifndef PLBF_SERVER_LOG_PINS_H_
#define PLBF_SERVER_LOG_PINS_H_

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "plbf/filter_info.h"
#include "server/log/journal.h"
#include "server/log/log.h"
#include "server/store/records.h"
#include "server/store/store.h"

namespace plbf {

// A pin that this daemon holds. It is released with the last copy.
using LogPin = std::shared_ptr<const StoredPin>;

// How the work of a daemon that has died ends.
absl::Status Interrupted();

// Who is working on what. While an upload, a build, a compaction or a checkpoint holds a pin, its
// filter's log is kept from where it stood, and so are the blobs that it shares. Once the pin has
// gone, its work can no longer be published. Thread-safe.
class Pins final : public Participant, public std::enable_shared_from_this<Pins> {
 public:
  enum class Kind {
    kShared,
    kExclusive,  // Refused with kAborted while another of this kind is held on the name.
  };

  // A replica is dead if it is not heard between this many beats of our own. Counting those in the
  // log, and not time, keeps an outage or a pause of our own from condemning the others.
  static constexpr int kBeatsUntilDead = 30;

  // The references must outlive it.
  Pins(Store& store, Log& log) : store_(store), log_(log) {}

  // The name need not exist yet.
  absl::StatusOr<LogPin> Take(const std::string& name, Kind kind = Kind::kShared);

  // Of any daemon. A build that holds it ends with `reason`. One that has gone is no failure.
  absl::Status Release(uint64_t id, const absl::Status& reason);

  // Releases the pins of daemons that have died, and our own that we failed to release.
  absl::Status Reap();

  std::set<uint64_t> ids() const;
  // No pin needs the log before this.
  uint64_t FirstPinnedOffset(const StoredFilter& record, uint64_t head) const;

  absl::Status Reload() override;
  absl::Status Prepare(const Event& event, Step& step) override;

 private:
  absl::Status PrepareTake(const Event& event, Step& step);
  void Hear(const Event& event, bool own);
  void LetGo(uint64_t event_id, uint64_t id);
  // Why the pin should go, if it should.
  absl::Status CheckHeld(const StoredPin& pin) const;

  Store& store_;
  Log& log_;

  mutable std::mutex mutex_;
  std::map<uint64_t, StoredPin> pins_;
  std::map<uint64_t, uint64_t> held_;  // Ours, by the event that took each; 0 until that is back.
  std::map<uint64_t, absl::Status> reasons_;  // Of releases that failed, by pin.
  std::map<uint64_t, int> unheard_;           // Our beats since the last event, by run.
  uint64_t last_beat_ = 0;                    // One that is prepared again counts once.
};

}  // namespace plbf

#endif  // PLBF_SERVER_LOG_PINS_H_
