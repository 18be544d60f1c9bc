#ifndef PLBF_SERVER_BUILDS_REPLICA_H_
#define PLBF_SERVER_BUILDS_REPLICA_H_

#include <memory>

#include <absl/status/statusor.h>

#include "core/status/status.h"
#include "server/builds/build_ledger.h"
#include "server/catalog/catalog.h"
#include "server/catalog/filter_table.h"
#include "server/log/journal.h"
#include "server/log/log.h"
#include "server/log/pins.h"
#include "server/metrics/build_metrics.h"
#include "server/store/store.h"

namespace plbf {

// All the state that follows the log, put together. One machine is a replica of its own log.
class Replica {
 public:
  // Loads it from the store, and starts the log. The references must outlive it.
  static absl::StatusOr<std::unique_ptr<Replica>> Open(Store& store, Log& log, CatalogLimits limits,
                                                       BuildMetrics& metrics) {
    std::unique_ptr<Replica> replica(new Replica(store, log, limits, metrics));
    PLBF_RETURN_IF_ERROR(replica->journal_.Reload());
    log.Start(replica->journal_);
    if (log.shared()) return replica;
    PLBF_RETURN_IF_ERROR(replica->pins_->Reap());
    replica->ledger_.FailUnfinished();
    return replica;
  }

  ~Replica() { log_.Stop(); }

  Pins& pins() { return *pins_; }
  const FilterTable& filters() const { return filters_; }
  Catalog& catalog() { return catalog_; }
  BuildLedger& ledger() { return ledger_; }

 private:
  Replica(Store& store, Log& log, CatalogLimits limits, BuildMetrics& metrics)
      : log_(log),
        pins_(std::make_shared<Pins>(store, log)),
        filters_(store, *pins_, limits.pending),
        catalog_(store, log, *pins_, filters_, limits),
        ledger_(store, log, *pins_, metrics),
        // A version serves before its build shows as succeeded.
        journal_(store, {pins_.get(), &filters_, &ledger_}) {}

  Log& log_;
  std::shared_ptr<Pins> pins_;
  FilterTable filters_;
  Catalog catalog_;
  BuildLedger ledger_;
  Journal journal_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_REPLICA_H_
