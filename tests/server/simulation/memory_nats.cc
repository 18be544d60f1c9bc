#include "tests/server/simulation/memory_nats.h"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <set>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fnmatch.h>

#include "server/cluster/cluster_options.h"

namespace plbf {
namespace {

constexpr size_t kKeptAnnouncements = 8;
// The same for every message, so that random ids and times cannot affect when a log is trimmed.
constexpr uint64_t kReportedMessageBytes = 4096;

bool SubjectMatches(std::string pattern, const std::string& subject) {
  std::ranges::replace(pattern, '>', '*');
  return fnmatch(pattern.c_str(), subject.c_str(), 0) == 0;
}

absl::Status NoSuchMessage() { return absl::NotFoundError("NATS has no such stream or message"); }

}  // namespace

class MemoryNats::Link final : public NatsLink {
 public:
  explicit Link(MemoryNats& nats) : nats_(nats) {}

  bool closed() const override { return false; }
  void Close() override {}

  absl::Status Create(const StreamSpec& spec) override {
    const MutexLock lock(nats_.mutex_);
    nats_.streams_.try_emplace(spec.name, Stream{spec});
    return absl::OkStatus();
  }

  absl::StatusOr<StreamState> Describe(const std::string& name,
                                       const std::string& subjects) override {
    const MutexLock lock(nats_.mutex_);
    if (!nats_.streams_.contains(name)) return NoSuchMessage();
    const Stream& stream = nats_.streams_.at(name);
    std::set<std::string> matching;
    for (const auto& [sequence, message] : stream.messages) {
      if (SubjectMatches(subjects, message.subject)) matching.insert(message.subject);
    }
    return StreamState{.first = stream.messages.empty() ? 0 : stream.messages.begin()->first,
                       .last = stream.last,
                       .messages = stream.messages.size(),
                       .bytes = kReportedMessageBytes * stream.messages.size(),
                       .subjects = {matching.begin(), matching.end()}};
  }

  absl::StatusOr<uint64_t> Publish(const std::string& subject, std::string_view bytes) override {
    const MutexLock lock(nats_.mutex_);
    for (auto& [name, stream] : nats_.streams_) {
      if (!SubjectMatches(stream.spec.subject, subject)) continue;
      stream.messages[++stream.last] = {subject, std::string(bytes), nats_.now()};
      if (!stream.spec.announce_on.empty()) {
        nats_.announcements_[stream.last] = bytes;
        nats_.announcements_.erase(stream.last - kKeptAnnouncements);
        nats_.published_.notify_all();
      }
      return stream.last;
    }
    return NoSuchMessage();
  }

  absl::StatusOr<std::string> Get(const std::string& stream, uint64_t sequence) override {
    const MutexLock lock(nats_.mutex_);
    const auto& messages = nats_.streams_.at(stream).messages;
    if (!messages.contains(sequence)) return NoSuchMessage();
    return messages.at(sequence).bytes;
  }

  absl::StatusOr<int64_t> TimeOf(const std::string& stream, uint64_t sequence) override {
    const MutexLock lock(nats_.mutex_);
    const auto& messages = nats_.streams_.at(stream).messages;
    if (!messages.contains(sequence)) return NoSuchMessage();
    return messages.at(sequence).time;
  }

  absl::StatusOr<std::string> GetLast(const std::string& stream,
                                      const std::string& subject) override {
    const MutexLock lock(nats_.mutex_);
    const auto& messages = nats_.streams_.at(stream).messages;
    for (auto entry = messages.rbegin(); entry != messages.rend(); ++entry) {
      if (entry->second.subject == subject) return entry->second.bytes;
    }
    return NoSuchMessage();
  }

  absl::Status PurgeBefore(const std::string& stream, uint64_t sequence) override {
    const MutexLock lock(nats_.mutex_);
    std::erase_if(nats_.streams_.at(stream).messages,
                  [&](const auto& entry) { return entry.first < sequence; });
    return absl::OkStatus();
  }

  absl::Status PurgeSubjects(const std::string& stream, const std::string& subjects,
                             uint64_t keep) override {
    const auto matches = [&](const auto& entry) {
      return SubjectMatches(subjects, entry.second.subject);
    };
    const MutexLock lock(nats_.mutex_);
    auto& messages = nats_.streams_.at(stream).messages;
    auto left = static_cast<uint64_t>(std::ranges::count_if(messages, matches));
    std::erase_if(messages, [&](const auto& entry) { return matches(entry) && left-- > keep; });
    return absl::OkStatus();
  }

  absl::Status Listen(const std::string& /*announce_on*/) override { return absl::OkStatus(); }

  absl::StatusOr<std::optional<StreamMessage>> NextAnnouncement(
      std::chrono::milliseconds wait) override {
    MutexLock lock(nats_.mutex_);
    if (nats_.real_time_ &&
        nats_.announcements_.upper_bound(heard_) == nats_.announcements_.end()) {
      nats_.published_.wait_for(lock, wait);
    }
    const auto next = nats_.announcements_.upper_bound(heard_);
    if (next == nats_.announcements_.end()) return std::nullopt;
    heard_ = next->first;
    return StreamMessage{next->first, next->second};
  }

 private:
  MemoryNats& nats_;
  uint64_t heard_ = 0;
};

void MemoryNats::Save() {
  const MutexLock lock(mutex_);
  saved_ = streams_;
}

bool MemoryNats::RollBack(bool keep_blobs) {
  const MutexLock lock(mutex_);
  if (!saved_) return false;
  for (auto& [name, stream] : *saved_) {
    Stream& current = streams_.at(name);
    if (keep_blobs && stream.spec.read_anywhere) {
      current.messages.merge(stream.messages);
    } else {
      current = std::move(stream);
    }
  }
  saved_.reset();
  announcements_.clear();
  return true;
}

void MemoryNats::Replace(const std::string& stream, uint64_t sequence, std::string bytes) {
  const MutexLock lock(mutex_);
  streams_.at(stream).messages.at(sequence).bytes = std::move(bytes);
  announcements_.erase(sequence);
}

Nats::Connect MemoryNats::Connector() {
  return [this](const ClusterOptions& /*options*/) { return std::make_shared<Link>(*this); };
}

}  // namespace plbf
