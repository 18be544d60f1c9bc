#ifndef PLBF_SERVER_RPC_BACKEND_H_
#define PLBF_SERVER_RPC_BACKEND_H_

#include <cstdint>
#include <string>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/scratch.h"
#include "core/status/status.h"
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

  // For queries, which must not wait for the cluster unless the filter may just have been built.
  absl::StatusOr<Catalog::Handle> FindToQuery(const std::string& name,
                                              uint64_t min_sequence) const {
    PLBF_RETURN_IF_ERROR(log.CheckCurrent(min_sequence));
    absl::StatusOr<Catalog::Handle> filter = catalog.Find(name);
    if (!absl::IsNotFound(filter.status())) return filter;
    return Fresh([&] { return catalog.Find(name); });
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
