#ifndef PLBF_SERVER_RPC_BACKEND_H_
#define PLBF_SERVER_RPC_BACKEND_H_

#include <absl/status/status.h>

#include "core/filter/scratch.h"
#include "server/builds/build_ledger.h"
#include "server/builds/build_queue.h"
#include "server/builds/compactor.h"
#include "server/catalog/catalog.h"
#include "server/log/log.h"

namespace plbf {

// What the handlers call. All of it must outlive them.
struct Backend {
  // Gives a replica a moment to catch up before `read` runs. If it could not, it answers from what
  // it has, but does not claim that something is missing.
  template <typename Read>
  auto Fresh(const Read& read) const -> decltype(read()) {
    const absl::Status synced = log.SyncBriefly();
    auto result = read();
    if (!synced.ok() && absl::IsNotFound(result.status())) return synced;
    return result;
  }

  Log& log;
  Catalog& catalog;
  const BuildLedger& ledger;
  BuildQueue& queue;
  Compactor& compactor;
  ScratchFactory new_scratch;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_BACKEND_H_
