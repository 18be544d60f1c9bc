#include "server/log/pins.h"

#include <algorithm>
#include <cstdint>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/keys/new_id.h"
#include "core/status/status.h"
#include "server/store/filter_view.h"

namespace plbf {

namespace {

absl::Status LetGoUnheard() {
  return absl::UnavailableError("NATS did not answer; upload the keys again");
}

}  // namespace

absl::Status Interrupted() {
  return absl::AbortedError(
      "interrupted: the daemon stopped without warning; upload the keys again");
}

absl::StatusOr<LogPin> Pins::Take(const std::string& name, Kind kind) {
  const uint64_t event_id = NewId();
  Event event;
  event.set_id(event_id);
  event.set_filter(name);
  event.mutable_take_pin()->set_exclusive(kind == Kind::kExclusive);
  std::unique_lock lock(mutex_);
  held_[event_id] = 0;
  lock.unlock();
  const absl::StatusOr<Verdict> taken = log_.Require(std::move(event));
  lock.lock();
  if (!taken.ok()) {
    held_.erase(event_id);
    return taken.status();
  }
  held_[event_id] = taken->pin;
  lock.unlock();
  return LogPin(new StoredPin{taken->pin, log_.run(), event_id, name, taken->position},
                [weak = weak_from_this()](const StoredPin* pin) {
                  if (const auto pins = weak.lock()) pins->LetGo(pin->event, pin->id);
                  delete pin;
                });
}

void Pins::LetGo(uint64_t event_id, uint64_t id) {
  // If this fails, Reap() tries again.
  Release(id, LetGoUnheard()).IgnoreError();
  const std::lock_guard lock(mutex_);
  held_.erase(event_id);
}

absl::Status Pins::Release(uint64_t id, const absl::Status& reason) {
  Event event;
  {
    const std::lock_guard lock(mutex_);
    const auto pin = pins_.find(id);
    if (pin == pins_.end()) return absl::OkStatus();
    event.set_filter(pin->second.filter);
    event.set_pin(id);
    const absl::Status& first = reasons_.try_emplace(id, reason).first->second;
    v1::Build::Error& error = *event.mutable_release_pin()->mutable_error();
    error.set_code(first.raw_code());
    error.set_message(std::string(first.message()));
  }
  return log_.Submit(std::move(event)).status();
}

absl::Status Pins::Reap() {
  std::map<uint64_t, absl::Status> loose;
  {
    const std::lock_guard lock(mutex_);
    std::erase_if(reasons_, [&](const auto& entry) { return !pins_.contains(entry.first); });
    for (const auto& [id, pin] : pins_) {
      if (absl::Status held = CheckHeld(pin); !held.ok()) loose[id] = std::move(held);
    }
  }
  for (const auto& [id, reason] : loose) PLBF_RETURN_IF_ERROR(Release(id, reason));
  return absl::OkStatus();
}

absl::Status Pins::CheckHeld(const StoredPin& pin) const {
  if (pin.run == log_.run()) {
    const auto held = held_.find(pin.event);
    // Another id is from an event that was stored twice.
    if (held != held_.end() && (held->second == 0 || held->second == pin.id))
      return absl::OkStatus();
    return LetGoUnheard();
  }
  const auto unheard = unheard_.find(pin.run);
  if (log_.shared() && (unheard == unheard_.end() || unheard->second < kBeatsUntilDead)) {
    return absl::OkStatus();
  }
  return Interrupted();
}

std::set<uint64_t> Pins::ids() const {
  std::set<uint64_t> ids;
  const std::lock_guard lock(mutex_);
  for (const auto& [id, pin] : pins_) ids.insert(id);
  return ids;
}

uint64_t Pins::FirstPinnedOffset(const StoredFilter& record, uint64_t head) const {
  const std::lock_guard lock(mutex_);
  for (const auto& [id, pin] : pins_) {
    if (pin.filter != record.name) continue;
    // An upload that began before the filter existed needs all of its log.
    head = std::min(head, pin.position.filter_id == record.id ? pin.position.offset : 0);
  }
  return head;
}

absl::Status Pins::Reload() {
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredPin> stored, store_.ReadPins());
  const std::lock_guard lock(mutex_);
  pins_.clear();
  unheard_.clear();
  for (const StoredPin& pin : stored) pins_[pin.id] = pin;
  return absl::OkStatus();
}

absl::Status Pins::Prepare(const Event& event, Step& step) {
  const std::lock_guard lock(mutex_);
  Hear(event, step.own);
  if (event.pin() != 0 && !pins_.contains(event.pin())) {
    return step.Refuse(absl::AbortedError(
        "interrupted: it was cancelled, or this replica was silent for too long; try again"));
  }
  if (event.has_take_pin()) return PrepareTake(event, step);
  if (event.has_release_pin()) {
    step.write.delete_pins = {event.pin()};
    step.effects.emplace_back([this, id = event.pin()] {
      const std::lock_guard effect_lock(mutex_);
      pins_.erase(id);
      reasons_.erase(id);
    });
  }
  return absl::OkStatus();
}

absl::Status Pins::PrepareTake(const Event& event, Step& step) {
  // With the sequence in the id, a late copy of the event cannot bring a released pin back.
  StoredPin pin = {.id = std::max<uint64_t>(1, event.id() + step.sequence),
                   .run = event.run(),
                   .event = event.id(),
                   .filter = event.filter(),
                   .exclusive = event.take_pin().exclusive()};
  for (const auto& [id, other] : pins_) {
    if (pin.exclusive && other.exclusive && other.filter == pin.filter) {
      return step.Refuse(absl::AbortedError("another replica is at work on it"));
    }
  }
  const absl::StatusOr<FilterView> view = store_.View(pin.filter);
  if (!absl::IsNotFound(view.status())) PLBF_RETURN_IF_ERROR(view.status());
  if (view.ok()) pin.position = {view->record().id, view->head()};

  step.verdict.pin = pin.id;
  step.verdict.position = pin.position;
  step.write.put_pins = {pin};
  step.effects.emplace_back([this, pin] {
    const std::lock_guard lock(mutex_);
    pins_[pin.id] = pin;
  });
  return absl::OkStatus();
}

void Pins::Hear(const Event& event, bool own) {
  unheard_.erase(event.run());
  if (!own || !event.beat().periodic() || event.id() == std::exchange(last_beat_, event.id()))
    return;
  std::map<uint64_t, int> earlier = std::exchange(unheard_, {});
  for (const auto& [id, pin] : pins_) unheard_[pin.run] = earlier[pin.run] + 1;
}

}  // namespace plbf
