#include "tests/server/simulation/source_oracle.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "server/store/metadata.h"
#include "tests/server/simulation/key_oracle.h"
#include "tests/support/must.h"

namespace plbf {

const KeyList& SourceOracle::Keys() {
  static const KeyList keys = KeyOracle::Scored(RandomKeys(24, /*seed=*/1));
  return keys;
}

void SourceOracle::Apply(const Change& change, Version& version) {
  for (const KeyHash hash : change.hashes) {
    if (!version.contains(hash)) continue;
    Entry& entry = version.at(hash);
    if (change.kind == ChangeKind::kAdd) {
      entry.expire_time = std::max(entry.expire_time, change.expire_time);
      entry.note = change.note;
    } else if (change.source.empty()) {
      entry = {};
    } else if (change.source == kAddedSource) {
      entry.expire_time = 0;
    } else {
      entry.sources.erase(change.source);
    }
  }
}

void SourceOracle::Observe(const Event& event, const ApplyResult& result,
                           const std::map<std::string, Build>& builds) {
  if (event.has_drop_filter()) *this = {};
  if (event.has_change_keys() && result.position.offset > head_) {
    head_ = result.position.offset;
    const auto change = std::make_shared<Change>();
    Must(Decode(event.change_keys().change(), *change));
    if (change->only_version != 0) return;
    changes_[head_] = change;
    for (auto& [number, version] : versions_) Apply(*change, version);
  }
  if (!event.has_update_filter()) return;

  FilterMetadata after;
  Must(Decode(event.update_filter().metadata(), after));
  if (!versions_.contains(after.serving_version())) {
    const Build& build = builds.at(event.update_filter().build());
    // The changes since the upload began apply to what it replaces, and to nothing else.
    Version uploaded;
    for (const std::string& key : Keys().keys()) uploaded[HashKey(key)];
    for (const auto& [name, keys] : build.sources) {
      for (const std::string& key : keys.keys()) uploaded[HashKey(key)].sources.insert(name);
    }
    for (auto later = changes_.upper_bound(build.offset); later != changes_.end(); ++later)
      Apply(*later->second, uploaded);

    Version next = serving_ == 0 ? Version() : versions_.at(serving_);
    for (const std::string& key : Keys().keys()) {
      Entry& entry = next[HashKey(key)];
      const Entry& fresh = uploaded.at(HashKey(key));
      for (const std::string& name : build.dropped) {
        entry.sources.erase(name);
        if (name == kAddedSource)
          entry.expire_time = std::min(entry.expire_time, fresh.expire_time);
      }
      for (const auto& [name, keys] : build.sources) entry.sources.erase(name);
      entry.sources.insert(fresh.sources.begin(), fresh.sources.end());
    }
    versions_[after.serving_version()] = std::move(next);
  }
  serving_ = after.serving_version();
  std::erase_if(versions_,
                [&](const auto& kept) { return FindVersion(after, kept.first) == nullptr; });
}

SourceOracle::Entry SourceOracle::EntryOf(size_t key) const {
  return versions_.at(serving_).at(HashKey(Keys().keys()[key]));
}

size_t SourceOracle::CheckOrdinary(std::span<const uint8_t> answers, Micros log_time) const {
  size_t gone = 0;
  for (size_t i = 0; i < answers.size(); ++i) {
    const Entry entry = EntryOf(i);
    const bool listed = !entry.sources.empty() || entry.expire_time > log_time;
    if (listed && answers[i] == 0)
      throw std::runtime_error(fmt::format("key {} has a source, but gets no", i));
    gone += !listed && answers[i] != 0 ? 1 : 0;
  }
  return gone;
}

void SourceOracle::CheckExact(std::span<const uint8_t> answers,
                              std::span<const Explanation> explanations, Micros replica_time,
                              Micros log_time) const {
  for (size_t i = 0; i < answers.size(); ++i) {
    const Entry entry = EntryOf(i);
    const Explanation& given = explanations[i];
    std::set<std::string> sources(given.sources.begin(), given.sources.end());
    const bool added = sources.erase(std::string(kAddedSource)) > 0;
    const Micros expire_time = given.expire_time ? MicrosOf(*given.expire_time) : kNoExpiry;
    const bool add_is_right = added ? expire_time == entry.expire_time &&
                                          expire_time > replica_time && given.note == entry.note
                                    : entry.expire_time <= log_time;
    if (sources == entry.sources && add_is_right && (answers[i] != 0) == !given.sources.empty())
      continue;
    throw std::runtime_error(
        fmt::format("key {} is in [{}] until {} for '{}', and should be in [{}] until {} for '{}'",
                    i, fmt::join(given.sources, " "), expire_time, given.note,
                    fmt::join(entry.sources, " "), entry.expire_time, entry.note));
  }
}

size_t SourceOracle::CountExpired(Micros time) const {
  return std::ranges::count_if(versions_.at(serving_), [&](const auto& key) {
    return key.second.expire_time > 0 && key.second.expire_time <= time;
  });
}

}  // namespace plbf
