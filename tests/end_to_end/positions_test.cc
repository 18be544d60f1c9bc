// Positions on a standalone daemon, through builds, drops, restarts and restored data folders.

#include <chrono>
#include <csignal>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "core/keys/random.h"
#include "plbf/client.h"
#include "plbf/watched_filter.h"
#include "tests/end_to_end/cluster/tcp_relay.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/end_to_end/reserved_port.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

constexpr std::chrono::minutes kWatcherWait(2);

// The watcher reaches the daemon through a relay, which the tests can cut.
class Positions : public DaemonTest {
 protected:
  Positions() { Start({}, port_.address()); }

  Position Build(const KeyList& keys) const {
    return BuildAndWait(
               "a", {keys},
               {.plan = {.fpr = 1e-9}, .shrink = {.min_keys = 0}, .drop_sources = {"added"}})
        .position;
  }
  Position Add(const KeyList& keys) const { return Must(client().AddKeys("a", keys.batch().keys)); }
  WatchedFilter Watch() const {
    return Must(Must(Client::Create({.server = relay_.address()})).Watch("a"));
  }

  void CutOff(const WatchedFilter& watched) {
    relay_.SetCut(true);
    WaitUntil("the watcher notice", [&] { return absl::IsUnavailable(watched.status()); });
  }
  void Reconnect() { relay_.SetCut(false); }

  void CopyFolder(const std::string& from, const std::string& to) {
    Stop(SIGKILL);
    std::filesystem::remove_all(folder().Path(to));
    std::filesystem::copy(folder().Path(from), folder().Path(to),
                          std::filesystem::copy_options::recursive);
    Start({}, port_.address());
  }

  static absl::StatusOr<Answers> AskAt(const WatchedFilter& watched, const KeyList& keys,
                                       Position position) {
    return watched.Query(keys.batch().keys, {}, {.min_position = position});
  }

  static void ExpectAfterWaiting(const WatchedFilter& watched, const KeyList& keys, Position at) {
    Must(watched.WaitFor(at, kWatcherWait));
    EXPECT_EQ(Must(AskAt(watched, keys, at)).maybe, AllMaybe(keys));
  }

 private:
  const ReservedPort port_;
  TcpRelay relay_{port_};
};

TEST_F(Positions, OfABuildOrARollbackIncludeItsKeys) {
  Build({});
  const WatchedFilter watched = Watch();
  for (uint64_t seed = 0; seed < 10; ++seed) {
    const KeyList keys = RandomKeys(100, seed);
    ExpectAfterWaiting(watched, keys, Build(keys));
  }
  ExpectAfterWaiting(watched, RandomKeys(100, 8), Must(client().ActivateVersion("a")).position);
}

TEST_F(Positions, OfAFilterThatWasDroppedAndBuiltAgainAreAheadOfTheOldCopy) {
  Build({});
  Add(RandomKeys(5, 1));
  const WatchedFilter watched = Watch();
  CutOff(watched);
  Must(client().DeleteFilter("a"));
  Build({});
  const KeyList keys = RandomKeys(1, 2);
  const Position added = Add(keys);
  EXPECT_TRUE(absl::IsUnavailable(AskAt(watched, keys, added).status()));
  Reconnect();
  ExpectAfterWaiting(watched, keys, added);
}

TEST_F(Positions, TellARestoredFolderFromTheOneThatWasLost) {
  Build({});
  CopyFolder("data", "backup");
  const WatchedFilter watched = Watch();
  const KeyList lost_keys = RandomKeys(10, 1);
  const Position lost = Add(lost_keys);
  Must(watched.WaitFor(lost, kWatcherWait));
  CutOff(watched);
  const Client earlier_writer = client();
  CopyFolder("backup", "data");

  const KeyList keys = RandomKeys(10, 2);
  const Position added = Add(keys);
  ASSERT_EQ(added.offset, lost.offset);
  ASSERT_EQ(added.sequence, lost.sequence);
  EXPECT_TRUE(absl::IsUnavailable(AskAt(watched, keys, added).status()));
  Reconnect();
  ExpectAfterWaiting(watched, keys, added);
  EXPECT_TRUE(absl::IsDataLoss(watched.WaitFor(lost, kWatcherWait)));

  // The writer is told of the loss, until it writes again.
  const auto ask = [&] { return earlier_writer.Query("a", lost_keys.batch().keys).status(); };
  WaitUntil("the writer reconnect", [&] { return !absl::IsUnavailable(ask()); });
  EXPECT_TRUE(FailsWith(ask(), absl::StatusCode::kDataLoss, "restored"));
  Must(earlier_writer.AddKeys("a", {}));
  Must(ask());
}

TEST_F(Positions, OfAClientsOwnBuildTakeThePlaceOfThoseOfALostFolder) {
  Build({});
  for (uint64_t seed = 0; seed < 5; ++seed) Add(RandomKeys(1, seed));
  const Client writer = client();
  std::filesystem::create_directory(folder().Path("empty"));
  CopyFolder("empty", "data");
  WaitUntil("the writer reconnect", [&] { return writer.CheckHealth().ok(); });
  const KeyList keys = RandomKeys(10, 9);
  Must(writer.WaitForBuild(plbf::Submit(writer, "a", {keys}).id));
  EXPECT_EQ(plbf::Ask(writer, "a", keys), AllMaybe(keys));
}

// What the data folder holds.
struct Contents {
  std::vector<bool> listed;
  std::vector<Position> written;
};

class SeededPositions : public Positions, public testing::WithParamInterface<uint64_t> {
 protected:
  static constexpr size_t kKeys = 40;

  void Step(const WatchedFilter& watched) {
    switch (random_.Below(12)) {
      case 0:
        Must(client().DeleteFilter("a"));
        [[fallthrough]];
      case 1:
        return Rebuild();
      case 2:
        return now_.written.push_back(Must(client().CompactFilter("a")).position);
      case 3:
        backup_ = now_;
        return CopyFolder("data", "backup");
      case 4:
        lost_.insert(lost_.end(), now_.written.begin() + backup_.written.size(),
                     now_.written.end());
        now_ = backup_;
        return CopyFolder("backup", "data");
      case 5:
        return Restart(SIGKILL);
      case 6:
      case 7:
        is_cut_ = !is_cut_;
        return is_cut_ ? CutOff(watched) : Reconnect();
      default:
        return Change();
    }
  }

  void Rebuild() {
    KeyList keys;
    for (size_t i = 0; i < kKeys; ++i) {
      now_.listed[i] = random_.Below(2) == 0;
      if (now_.listed[i]) keys.Append(all_.Slice(i, i + 1));
    }
    now_.written.push_back(Build(keys));
  }

  void Change() {
    const size_t i = random_.Below(kKeys);
    const KeyList key = all_.Slice(i, i + 1);
    now_.listed[i].flip();
    now_.written.push_back(now_.listed[i] ? Add(key)
                                          : Must(client().RemoveKeys("a", key.batch().keys)));
  }

  void Check(const WatchedFilter& watched) {
    const auto ask_daemon = [&](Position position) {
      return client().Query("a", all_.batch().keys, {}, {.min_position = position});
    };
    EXPECT_EQ(Must(ask_daemon(now_.written[random_.Below(now_.written.size())])).maybe,
              now_.listed);
    if (!lost_.empty()) {
      EXPECT_TRUE(absl::IsDataLoss(ask_daemon(lost_[random_.Below(lost_.size())]).status()));
    }

    // A copy of the lost history rightly passes the positions from before the backup.
    if (!lost_.empty() && now_.written.size() == backup_.written.size()) Change();
    const Position latest = now_.written.back();
    if (!is_cut_) Must(watched.WaitFor(latest, kWatcherWait));
    const absl::StatusOr<Answers> answers = AskAt(watched, all_, latest);
    if (is_cut_ && !answers.ok()) return;
    EXPECT_EQ(Must(answers).maybe, now_.listed);
    for (const Position lost : lost_) EXPECT_FALSE(AskAt(watched, all_, lost).ok());
  }

  void TakeSteps() {
    Rebuild();
    backup_ = now_;
    CopyFolder("data", "backup");
    const WatchedFilter watched = Watch();
    for (int step = 0; step < 50 && !HasFailure(); ++step) {
      SCOPED_TRACE(step);
      Step(watched);
      Check(watched);
    }
    EXPECT_FALSE(lost_.empty());
  }

 private:
  Random random_{GetParam()};
  const KeyList all_ = RandomKeys(kKeys, 1);
  Contents now_ = {std::vector<bool>(kKeys)};
  Contents backup_;
  std::vector<Position> lost_;
  bool is_cut_ = false;
};

TEST_P(SeededPositions, NeverLetAWatcherDifferFromTheOracle) { TakeSteps(); }

INSTANTIATE_TEST_SUITE_P(Seeds, SeededPositions, testing::Values(1, 2, 3));

}  // namespace
}  // namespace plbf
