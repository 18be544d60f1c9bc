#ifndef PLBF_SERVER_CLUSTER_HOUSEKEEPER_H_
#define PLBF_SERVER_CLUSTER_HOUSEKEEPER_H_

#include <cstdint>
#include <map>
#include <set>
#include <stop_token>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/cluster/blob_stream.h"
#include "server/cluster/nats.h"
#include "server/log/chore.h"
#include "server/log/log.h"
#include "server/log/pins.h"
#include "server/store/store.h"

namespace plbf {

// A replica's background work: it copies blobs to its own store, releases the pins of the dead, and
// removes from the streams what nothing needs. Every replica does all of it, so none is special.
class Housekeeper {
 public:
  // The references must outlive it.
  Housekeeper(Nats& nats, BlobStream& blobs, Store& store, Log& log, Pins& pins);

 private:
  absl::Status CopyBlobs(const std::stop_token& stop);
  absl::Status TrimLog(const std::stop_token& stop);
  absl::Status Checkpoint(uint64_t after, const std::stop_token& stop);
  absl::Status CollectBlobs();
  absl::StatusOr<std::set<uint64_t>> NamedBlobs() const;

  Nats& nats_;
  BlobStream& blobs_;
  Store& store_;
  Log& log_;
  Pins& pins_;

  std::set<uint64_t> copied_;
  uint64_t trim_before_ = 0;
  // Blobs that nothing names, each with the pins under which it might still come to be named.
  std::map<uint64_t, std::set<uint64_t>> unnamed_;

  Chore reaper_;
  Chore copier_;
  Chore sweeper_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_HOUSEKEEPER_H_
