// Writers, allowlists, builds, compactions, re-plans, rollbacks, exports and crashes, all at once,
// against plain sets. PLBF_CRASH_ROUNDS makes it longer.

#include <array>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <set>
#include <sstream>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <rocksdb/db.h>

#include "core/keys/key_batch.h"
#include "core/keys/random.h"
#include "core/parallel/mutex.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/client.h"
#include "plbf/filter_info.h"
#include "plbf/local_filter.h"
#include "plbf/watched_filter.h"
#include "server/store/layout.h"
#include "server/store/metadata.h"
#include "server/store/open_database.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

constexpr size_t kWriters = 3;
constexpr size_t kKeysPerWriter = 3000;

// Repeats a call while the daemon is down.
template <typename Call>
auto Insist(const Call& call) {
  decltype(call()) result;
  WaitUntil("the daemon answer", [&] {
    result = call();
    return !absl::IsUnavailable(result.status());
  });
  return Must(std::move(result));
}

// Looks past the store's own interface, which would clean up first.
void ExpectOnlyNamedBlobs(const std::string& folder) {
  std::unique_ptr<rocksdb::DB> db;
  ASSERT_TRUE(OpenDatabase({}, folder, OpenMode::kReadOnly, db).ok());
  std::set<std::string> named;
  std::set<std::string> found;
  const std::unique_ptr<rocksdb::Iterator> entry(db->NewIterator({}));
  for (entry->SeekToFirst(); entry->Valid(); entry->Next()) {
    const std::string key = entry->key().ToString();
    if (key.starts_with(layout::kBlobs)) found.insert(key.substr(0, key.rfind('/') + 1));
    if (!key.starts_with(layout::kFilters)) continue;
    FilterMetadata filter;
    Must(Decode(entry->value().ToStringView(), filter));
    for (const VersionMetadata& version : filter.versions()) {
      for (const BlobRef& blob : BlobRefsOf(version)) {
        if (blob.bytes() > 0) named.insert(layout::BlobPrefix(blob.id()));
      }
    }
  }
  EXPECT_FALSE(named.empty());
  EXPECT_EQ(found, named);
}

// What a writer has done with each of its keys.
struct Truth {
  void Check(const Answers& answers, bool exact) const {
    for (size_t i = 0; i < kKeysPerWriter; ++i) {
      const bool may_be_false_positive = !exact && !present[i] && !allowed[i];
      if (may_be_false_positive || answers.maybe.at(i) == (present[i] && !allowed[i])) continue;
      throw std::runtime_error(
          fmt::format("key {} gets {}, with present {}, allowed {} and exact {}", i,
                      answers.maybe[i] ? "maybe" : "no", present[i], allowed[i], exact));
    }
  }

  std::array<bool, kKeysPerWriter> present{};
  std::array<bool, kKeysPerWriter> allowed{};
};

class Oracle : public DaemonTest, public testing::WithParamInterface<Scoring> {
 protected:
  KeyList KeysAt(const std::set<size_t>& indices) const {
    KeyList keys;
    for (const size_t i : indices) keys.Append(set_.keys.Slice(i, i + 1));
    return keys;
  }

  // Each writer has keys of its own, and so knows the exact answer to each of them.
  void Write(size_t writer, const std::stop_token& stop) {
    Random random(writer);
    const WatchedFilter copy = Insist([&] { return client_.Watch("a"); });
    const size_t first = writer * kKeysPerWriter;
    const KeyList keys = set_.keys.Slice(first, first + kKeysPerWriter);
    const KeyBatch batch = keys.batch();
    Truth truth;
    while (!stop.stop_requested()) {
      std::set<size_t> chosen;
      for (uint64_t i = 1 + random.Below(200); i > 0; --i)
        chosen.insert(first + random.Below(kKeysPerWriter));
      const bool of_allowlist = random.Below(4) == 0;
      const bool adds = random.Below(3) > (of_allowlist ? 1 : 0);
      const Position position = of_allowlist ? ChangeAllowlist(adds, chosen) : Change(adds, chosen);
      for (const size_t i : chosen)
        (of_allowlist ? truth.allowed : truth.present)[i - first] = adds;

      const auto check_server = [&](const std::string& name) {
        for (const bool exact : {false, true}) {
          truth.Check(Insist([&] {
                        return client_.Query(name, batch.keys, batch.scores, {.exact = exact});
                      }),
                      exact);
        }
      };
      check_server("a");
      Must(copy.WaitFor(position, std::chrono::minutes(2)));
      truth.Check(Must(copy.Query(batch.keys, batch.scores)), /*exact=*/false);
      if (random.Below(8) == 0) {
        const std::string name = "copy" + std::to_string(writer);
        const LocalFilter file = ExportAndImport(name);
        for (const bool exact : {false, true})
          truth.Check(Must(file.Query(batch.keys, batch.scores, {.exact = exact})), exact);
        check_server(name);
      }
      ++writes_;
    }
  }

  void Administer(uint64_t seed, const std::stop_token& stop) {
    for (Random random(seed); !stop.stop_requested();) {
      const uint64_t choice = random.Below(done_.size());
      absl::Status status;
      if (choice == 0) status = Rebuild(random);
      if (choice == 1) status = client_.CompactFilter("a").status();
      if (choice == 2) status = client_.ActivateVersion("a").status();
      if (status.ok()) ++done_[choice];
      // A crash may interrupt anything, and the oldest version has none before it.
      ASSERT_TRUE(status.ok() || absl::IsUnavailable(status) || absl::IsAborted(status) ||
                  absl::IsFailedPrecondition(status))
          << status;
      if (!status.ok()) Insist([&] { return client_.GetFilter("a"); });
    }
  }

  // Sends traffic that is unlike the sample, to one new filter after another. The writers' filter
  // is rebuilt and rolled back more often than a re-plan can finish.
  void Drift(const std::stop_token& stop) {
    const KeyList keys = set_.keys.Slice(0, 6000);
    const KeyList added = set_.keys.Slice(6000, 6100);
    for (uint64_t round = 0; !stop.stop_requested(); ++round) {
      const std::string name = "drifting" + std::to_string(round);
      const auto expect_found = [&](const KeyList& present) {
        const KeyBatch batch = present.batch();
        EXPECT_TRUE(Insist([&] { return client_.Query(name, batch.keys, batch.scores); }).maybe ==
                    AllMaybe(present));
      };
      Insist([&] { return BuildUnlessInterrupted(name, {keys, set_.non_keys}); });
      const KeyList traffic = DriftedTraffic(GetParam(), 6000, 0.3, /*seed=*/round);
      Insist([&] { return client_.AddKeys(name, added.batch().keys, added.scores()); });
      uint64_t replans = 0;
      WaitUntil("a re-plan", [&] {
        // A crash loses the sample, so the traffic is sent again each time.
        Insist([&] { return client_.Query(name, traffic.batch().keys, traffic.scores()); });
        replans = Insist([&] { return client_.GetFilter(name); }).replan_count;
        expect_found(keys);
        expect_found(added);
        return replans > 0 || stop.stop_requested();
      });
      replans_ += replans;
    }
  }

  absl::StatusOr<BuildInfo> BuildUnlessInterrupted(const std::string& name, const DataSet& set) {
    BuildUpload upload = client_.StartBuild(name);
    AddAll(set, upload);
    PLBF_ASSIGN_OR_RETURN(const BuildInfo build, upload.Commit());
    absl::StatusOr<BuildInfo> done = client_.WaitForBuild(build.id);
    return absl::IsAborted(done.status()) ? absl::UnavailableError("it was interrupted") : done;
  }

  // The list is read after the upload has begun, as a careful user would.
  absl::Status Rebuild(Random& random) {
    BuildUpload upload = client_.StartBuild("a", {.shrink = {.min_keys = 0}});
    MutexLock lock(mutex_);
    const KeyList keys = KeysAt(listed_);
    lock.unlock();
    AddAll({keys, set_.non_keys.Slice(0, 2000 + random.Below(2000))}, upload);
    PLBF_ASSIGN_OR_RETURN(const BuildInfo build, upload.Commit());
    return client_.WaitForBuild(build.id).status();
  }

  void AwaitSomeOfEverything(Random& random) const {
    const uint64_t writes = writes_ + random.Below(40);
    const size_t kind = random.Below(done_.size());
    WaitUntil("progress", [&, before = done_[kind].load()] {
      return HasFailure() || (writes_ > writes && done_[kind] > before);
    });
  }

  // A re-plan takes longer than the other steps, so it gets a turn of its own.
  void AwaitReplan() const {
    WaitUntil("a re-plan",
              [&, before = replans_.load()] { return HasFailure() || replans_ > before; });
  }

  bool EverythingHappened() const {
    return done_[0] > 5 && done_[1] > 5 && done_[2] > 5 && replans_ > 1;
  }

 private:
  Position Change(bool adds, const std::set<size_t>& indices) {
    {
      const MutexLock lock(mutex_);
      for (const size_t i : indices) adds ? void(listed_.insert(i)) : void(listed_.erase(i));
    }
    const KeyList keys = KeysAt(indices);
    const KeyBatch batch = keys.batch();
    return Insist([&] {
      return adds ? client_.AddKeys("a", batch.keys, batch.scores)
                  : client_.RemoveKeys("a", batch.keys);
    });
  }

  Position ChangeAllowlist(bool adds, const std::set<size_t>& indices) const {
    const KeyList keys = KeysAt(indices);
    return Insist([&] {
      return adds ? client_.AddToAllowlist("a", keys.batch().keys)
                  : client_.RemoveFromAllowlist("a", keys.batch().keys);
    });
  }

  LocalFilter ExportAndImport(const std::string& name) const {
    return Insist([&]() -> absl::StatusOr<LocalFilter> {
      std::stringstream file;
      PLBF_RETURN_IF_ERROR(client_.ExportFilter("a", file, {.with_records = true}));
      PLBF_RETURN_IF_ERROR(client_.ImportFilter(name, file, {{.min_keys = 0}}).status());
      PLBF_RETURN_IF_ERROR(client_.CompactFilter(name).status());
      return LocalFilter::FromBytes(file.str());
    });
  }

  const DataSet set_ =
      (GetParam() == Scoring::kCaller ? ScoredSet : TextSet)(kWriters * kKeysPerWriter, 4000, 0);
  const Client client_ = client();
  Mutex mutex_;
  std::set<size_t> listed_ PLBF_GUARDED_BY(mutex_);  // What the next build uploads.
  std::atomic<uint64_t> writes_ = 0;
  std::atomic<uint64_t> replans_ = 0;
  std::array<std::atomic<uint64_t>, 3> done_{};
};

// An exception on another thread would end the process, and hide the other tests.
template <typename Work>
std::jthread Spawn(Work work) {
  return std::jthread([work](const std::stop_token& stop) { EXPECT_NO_THROW(work(stop)); });
}

TEST_P(Oracle, SeesNoFalseNegativeAndNoWrongExactAnswer) {
  Random random(100);
  Must(Rebuild(random));
  std::vector<std::jthread> threads;
  threads.reserve(kWriters);
  for (size_t i = 0; i < kWriters; ++i) {
    threads.push_back(Spawn([this, i](const std::stop_token& stop) { Write(i, stop); }));
  }
  for (const uint64_t seed : {101, 102}) {
    threads.push_back(Spawn([this, seed](const std::stop_token& stop) { Administer(seed, stop); }));
  }

  threads.push_back(Spawn([this](const std::stop_token& stop) { Drift(stop); }));

  const char* asked = std::getenv("PLBF_CRASH_ROUNDS");
  const int rounds = asked != nullptr ? std::stoi(asked) : 8;
  for (int round = 0; (round < rounds || !EverythingHappened()) && !HasFailure(); ++round) {
    if (round % 4 == 0) AwaitReplan();
    AwaitSomeOfEverything(random);
    Restart(SIGKILL, {"--compact-after-seconds", "0"});
  }
  AwaitSomeOfEverything(random);
  threads.clear();
  EXPECT_EQ(Stop(SIGTERM), 0);
  EXPECT_TRUE(std::filesystem::is_empty(folder().Path("data/spool")));
  ExpectOnlyNamedBlobs(folder().Path("data/store"));
}

INSTANTIATE_TEST_SUITE_P(Scorings, Oracle, testing::Values(Scoring::kCaller, Scoring::kBuiltIn));

}  // namespace
}  // namespace plbf
