// Histories that differ in ways which the simulation meets too rarely, or not at all.

#include "server/cluster/history.h"

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <gtest/gtest.h>

#include "core/changes/version_vector.h"
#include "core/keys/change_table.h"
#include "plbf/filter_info.h"
#include "server/base/log_errors.h"
#include "server/cluster/envelope.h"
#include "server/cluster/nats_link.h"
#include "server/log/lease_manager.h"
#include "server/state/exact_query.h"
#include "server/store/database.h"
#include "server/store/layout.h"
#include "server/store/metadata.h"
#include "server/store/store.h"
#include "tests/server/replica_fixture.h"
#include "tests/server/simulation/memory_log.h"
#include "tests/server/simulation/memory_nats.h"
#include "tests/server/simulation/node.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

class Histories : public testing::Test {
 protected:
  struct Machine {
    Node* operator->() const { return node.get(); }

    ScratchFolder folder;
    std::unique_ptr<Node> node;
  };

  Histories() {
    Start(first);
    Build(first, "a", KeyOracle::PermanentKeys());
    Start(second);
  }

  void Start(Machine& machine) {
    const auto send = [this](const Event& event) {
      if (const auto hook = std::exchange(next_send, nullptr)) return hook(event);
      return Publish(event);
    };
    machine.node.reset();
    machine.node = std::make_unique<Node>(
        machine.folder, nats,
        MemoryLog::Hooks{send, [](const LogEntry&, const ApplyResult&) {}, [](uint64_t) {}});
    Must(machine->log.AwaitReady());
  }

  absl::Status Publish(const Event& event) {
    return link->Publish("plbf.log", EncodeEvent(event)).status();
  }

  static void Build(Machine& machine, const std::string& name, const KeyList& keys) {
    Must(machine->replica->versions().Publish(*Must(machine->replica->leases().Acquire(name)),
                                              BuildNearlyExact(keys), {}, {}));
  }

  static Position Add(Machine& machine, const KeyList& keys) {
    return Must(machine->replica->keys().Write("a", ChangeKind::kAdd, keys.batch(), ""));
  }

  void TrimLog(Machine& machine) {
    const uint64_t last = Must(link->Describe("plbf_log")).last;
    while (Must(link->Describe("plbf_log")).first <= last) {
      Must(machine->log.Sync());
      for (const MaintenanceTask& task : machine->maintenance) Must(task.run({}));
    }
  }

  // NOLINTBEGIN(*-non-private-member-variables-in-classes)
  MemoryNats nats{/*real_time=*/false};
  const std::shared_ptr<NatsLink> link = Must(nats.Connector()({}));
  // If set, it takes the place of Publish() for the next event.
  std::function<absl::Status(const Event&)> next_send;
  Machine first;
  Machine second;
  // NOLINTEND(*-non-private-member-variables-in-classes)
};

// A server that had the lost events keeps them, takes the later ones, and then becomes the leader.
TEST_F(Histories, ThatDifferOnlyInTheMiddleAreFoundByTheirDigests) {
  const Position added = Add(first, RandomKeys(1, 1));
  Must(first->log.Sync());
  Event other;
  other.set_id(1);
  other.mutable_heartbeat();
  nats.Replace("plbf_log", added.sequence, EncodeEvent(other));
  // The second heartbeat says what its replica read before the first came back.
  for (int i = 0; i < 2; ++i) Must(second->log.Sync());

  first->log.CatchUp();
  EXPECT_TRUE(IsDiverged(first->log.error()));
  // The last event is still the log's, so only an audit can tell after a restart.
  Start(first);
  EXPECT_TRUE(IsDiverged(first->log.error()));
  EXPECT_EQ(CountMaybe(*first->replica, "a", RandomKeys(1, 1)), 1);
  EXPECT_TRUE(second->log.Sync().ok());
}

TEST_F(Histories, AreComparedAfterTheLogHasBeenTrimmed) {
  nats.Save();
  const Position lost = Add(first, RandomKeys(1, 1));
  nats.RollBack(/*keep_blobs=*/false);
  const Position kept = Add(second, RandomKeys(1, 2));
  TrimLog(second);

  Start(first);
  EXPECT_TRUE(IsDiverged(first->log.error()));
  EXPECT_EQ(CountMaybe(*first->replica, "a", RandomKeys(1, 1)), 1);
  Machine fresh;
  Start(fresh);
  EXPECT_TRUE(fresh->log.history().Lacks(lost.origin, lost.sequence));
  EXPECT_FALSE(fresh->log.history().Lacks(kept.origin, kept.sequence));
}

TEST_F(Histories, AnEventThatArrivesAfterARewindDoesNotVouchForALostWrite) {
  Event delayed;
  next_send = [&](const Event& event) {
    delayed = event;
    return absl::UnavailableError("its server is frozen");
  };
  first->log.Sync().IgnoreError();
  nats.Save();
  const Position lost = Add(first, RandomKeys(1, 1));
  nats.RollBack(/*keep_blobs=*/false);
  Must(second->log.Sync());
  Must(Publish(delayed));
  Must(second->log.Sync());
  EXPECT_TRUE(second->log.history().OriginsAfter(0).Lacks(lost.origin, lost.sequence));
}

TEST_F(Histories, AgreeAgainWhenNatsGetsItsDataBack) {
  const Position added = Add(first, RandomKeys(1, 1));
  const std::string original = Must(link->Get("plbf_log", added.sequence));
  nats.Replace("plbf_log", added.sequence, Must(link->Get("plbf_log", 1)));
  Start(first);
  EXPECT_TRUE(IsDiverged(first->log.error()));

  nats.Replace("plbf_log", added.sequence, original);
  Start(first);
  EXPECT_TRUE(first->log.Sync().ok());
  EXPECT_EQ(Must(first->store->View().ReadAppliedState()).divergence(), "");
}

TEST_F(Histories, GoOnAfterAPurgeOfTheWholeLog) {
  const Position added = Add(first, RandomKeys(1, 1));
  Must(link->PurgeBefore("plbf_log", added.sequence + 1));
  Add(first, RandomKeys(1, 2));
  for (const MaintenanceTask& task : first->maintenance) Must(task.run({}));
  Must(second->log.Sync());
  EXPECT_EQ(CountMaybe(*second->replica, "a", RandomKeys(1, 1)), 1);
}

TEST_F(Histories, ACompactionOfLostChangesHidesNoLaterOnes) {
  Add(first, RandomKeys(1, 1));
  Must(second->log.Sync());
  const KeyList kept = RandomKeys(5, 3);
  const auto rewind_before_update = [&](const Event& update) {
    nats.RollBack(/*keep_blobs=*/true);
    Add(second, kept);
    return Publish(update);
  };
  // A change arrives between the compaction's lease and its view of the store, and is then lost.
  next_send = [&](const Event& acquire_lease) {
    Must(Publish(acquire_lease));
    nats.Save();
    Machine writer;
    Start(writer);
    Add(writer, RandomKeys(5, 2));
    first->log.CatchUp();
    next_send = rewind_before_update;
    return absl::OkStatus();
  };
  first->compactor.TryCompact("a", 0, {}).IgnoreError();

  Machine fresh;
  Start(fresh);
  EXPECT_GT(ServingVersion(*Must(fresh->replica->filters().Get("a"))->metadata()).offset(), 0);
  EXPECT_EQ(CountMaybe(*fresh->replica, "a", kept), kept.size());
}

TEST_F(Histories, ACompactionElsewhereIsLoadedWhileChangesGoOn) {
  KeyList keys = RandomKeys(5, 1);
  Add(first, keys);
  Must(first->compactor.TryCompact("a", 0, {}));
  const KeyList meanwhile = RandomKeys(3, 2);
  Add(second, meanwhile);
  keys.Append(meanwhile);
  const FilterHandle filter = Must(second->replica->filters().Get("a"));
  EXPECT_TRUE(filter->state().replacing());
  EXPECT_EQ(CountMaybe(*second->replica, "a", keys), keys.size());

  Must(second->log.LoadSnapshots());
  EXPECT_FALSE(filter->state().replacing());
  EXPECT_EQ(filter->Describe().pending_changes, meanwhile.size());
  EXPECT_EQ(CountMaybe(*second->replica, "a", keys), keys.size());
}

TEST_F(Histories, ASupersededVersionAnswersAsOfBeforeItsSuccessorAndARollbackRevivesIt) {
  Build(first, "a", KeyOracle::PermanentKeys());
  const Position built = Must(first->replica->filters().Get("a"))->state().position();
  const KeyList added = RandomKeys(3, 2);
  Add(first, added);
  second->log.CatchUp();
  const FilterHandle filter = Must(second->replica->filters().Get("a"));
  std::vector<uint8_t> answers(added.size());
  const QueriedVersion queried = Must(AnswerExactly(*second->replica, *filter, added, answers));
  EXPECT_EQ(answers, std::vector<uint8_t>(3, 1));
  EXPECT_EQ(queried.version, 1);
  EXPECT_EQ(queried.position.sequence, built.sequence - 1);
  EXPECT_GT(queried.staleness.count(), 0);
  EXPECT_EQ(filter->Describe().version, 1);
  Must(filter->AwaitVersionAt(built.sequence - 1));
  EXPECT_TRUE(absl::IsUnavailable(filter->AwaitVersionAt(built.sequence)));

  Must(first->replica->versions().Activate("a", 1, nullptr, {}));
  second->log.CatchUp();
  EXPECT_FALSE(filter->state().needs_load());
  Must(filter->AwaitVersionAt(second->log.applied_sequence()));
}

TEST_F(Histories, ADamagedAllowlistFailsOnlyItsFilterAndDoesNotComeBackOutdated) {
  const auto allow = [&](ChangeKind kind, std::string_view key) {
    Must(first->replica->keys().WriteAllowlist("a", kind, {&key, 1}, ""));
    second->log.CatchUp();
  };
  const auto store_key = [&](std::string_view key) {
    Batch batch;
    const uint64_t id = Must(second->replica->filters().Get("a"))->metadata()->id();
    batch.Put(layout::AllowedKey(id, HashKey("allowed")), key);
    Must(second->store->database().Write(batch, Durability::kSynced));
    Start(second);
    return Must(second->replica->filters().Get("a"))->state().CheckUsable();
  };
  allow(ChangeKind::kAdd, "allowed");
  EXPECT_TRUE(absl::IsDataLoss(store_key("damaged")));
  allow(ChangeKind::kRemove, "allowed");

  const KeyList keys = KeyOracle::PermanentKeys();
  Build(second, "b", keys);
  EXPECT_EQ(CountMaybe(*second->replica, "b", keys), keys.size());
  EXPECT_TRUE(absl::IsDataLoss(store_key("allowed")));
}

AppliedState AppliedAt(uint64_t sequence, uint64_t event = 0) {
  AppliedState applied;
  applied.set_sequence(sequence);
  applied.set_event(event);
  return applied;
}

// Applies an event of `origin` that says that its proposer had applied `theirs`.
void ApplyTo(History& history, uint64_t origin, const event::Digest& theirs = {}) {
  LogEntry entry = {.sequence = history.digest().to() + 1, .origin = origin};
  entry.event.set_id(1000 + entry.sequence);
  *entry.event.mutable_applied() = theirs;
  EXPECT_FALSE(history.Disputes(entry));
  StoreWrite write = {.applied = AppliedAt(entry.sequence, entry.event.id())};
  history.PrepareNext(entry, write);
  history.Advance(write);
}

TEST(History, OfAnUpgradedReplicaTakesTheOlderDigest) {
  History early;
  History late;
  early.Reset(AppliedAt(10), {});
  late.Reset(AppliedAt(12), {});
  for (int i = 0; i < 2; ++i) ApplyTo(early, 1);
  const event::Digest at_upgrade = early.digest();
  for (History* history : {&early, &late}) {
    ApplyTo(*history, 1);
    ApplyTo(*history, 1, at_upgrade);
    ApplyTo(*history, 1, at_upgrade);
  }
  EXPECT_EQ(late.digest().DebugString(), early.digest().DebugString());
  EXPECT_FALSE(late.Lacks(/*origin=*/2, /*sequence=*/12));
  EXPECT_TRUE(late.Lacks(/*origin=*/2, /*sequence=*/13));
}

TEST(History, ForgetsTheOldestOriginsWithoutDenyingTheirWrites) {
  History history;
  history.Reset({}, {});
  constexpr uint64_t kOrigins = VersionVector::kMostOrigins + 10;
  for (uint64_t origin = 1; origin <= kOrigins; ++origin) ApplyTo(history, origin);
  const VersionVector origins = history.OriginsAfter(0);
  EXPECT_EQ(origins.latest.size(), VersionVector::kMostOrigins);
  for (uint64_t origin = 1; origin <= kOrigins; ++origin) {
    EXPECT_FALSE(origins.Lacks(origin, /*sequence=*/origin));
  }
  EXPECT_TRUE(origins.Lacks(/*origin=*/1, /*sequence=*/20));
}

}  // namespace
}  // namespace plbf
