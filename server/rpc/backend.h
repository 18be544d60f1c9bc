#ifndef PLBF_SERVER_RPC_BACKEND_H_
#define PLBF_SERVER_RPC_BACKEND_H_

#include "core/filter/scratch.h"
#include "server/builds/build_ledger.h"
#include "server/builds/build_queue.h"
#include "server/builds/compactor.h"
#include "server/catalog/catalog.h"

namespace plbf {

// What the handlers call. All of it must outlive them.
struct Backend {
  Catalog& catalog;
  const BuildLedger& ledger;
  BuildQueue& queue;
  Compactor& compactor;
  ScratchFactory new_scratch;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_BACKEND_H_
