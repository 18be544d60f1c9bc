#ifndef PLBF_TESTS_SERVER_STORE_FIXTURE_H_
#define PLBF_TESTS_SERVER_STORE_FIXTURE_H_

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include <gtest/gtest.h>
#include <prometheus/registry.h>

#include "core/filter/scratch.h"
#include "core/keys/change_table.h"
#include "plbf/filter_info.h"
#include "server/builds/compactor.h"
#include "server/builds/replica.h"
#include "server/catalog/catalog.h"
#include "server/catalog/named_filter.h"
#include "server/log/local_log.h"
#include "server/metrics/build_metrics.h"
#include "server/store/store.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {

// A real store in a folder of its own, and a catalog on it.
class StoreTest : public testing::Test {
 protected:
  StoreTest() { Reopen(); }

  void Close() {
    replica_.reset();
    store_.reset();
  }

  void Reopen(CatalogLimits limits = {}, rocksdb::Env* files = nullptr) {
    Close();
    store_ = Must(Store::Open(path(), files));
    replica_ = Must(Replica::Open(*store_, log_, limits, metrics_));
  }

  void Publish(const std::string& name, const DataSet& set, const LogPin& pin = nullptr) {
    Must(catalog().Publish(name, Must(TryBuild(set.keys, set.non_keys, {.plan = {.fpr = 1e-9}})),
                           pin ? pin : Must(catalog().Pin(name)), {}, {}));
  }

  void Add(const std::string& name, const KeyList& keys) {
    Must(catalog().Write(name, ChangeKind::kAdd, keys.batch(), ""));
  }

  uint64_t CountMaybe(const std::string& name, const KeyList& keys) {
    std::vector<uint8_t> answers(keys.size());
    Must(Must(catalog().Find(name))->Query(keys.batch(), answers));
    return std::count(answers.begin(), answers.end(), 1);
  }

  // Compacts by itself only what is urgent.
  Compactor NewCompactor() {
    return {std::chrono::hours(1), NewMemoryScratch, catalog(), *store_, metrics_};
  }

  std::string path() const { return folder_.Path("store"); }
  Store& store() { return *store_; }
  Catalog& catalog() { return replica_->catalog(); }
  Replica& replica() { return *replica_; }
  BuildMetrics& metrics() { return metrics_; }

 private:
  ScratchFolder folder_;
  prometheus::Registry registry_;
  BuildMetrics metrics_{registry_};
  std::unique_ptr<Store> store_;
  LocalLog log_;
  std::unique_ptr<Replica> replica_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_SERVER_STORE_FIXTURE_H_
