#ifndef PLBF_SERVER_WRITES_KEY_WRITER_H_
#define PLBF_SERVER_WRITES_KEY_WRITER_H_

#include <string>
#include <string_view>

#include <absl/status/statusor.h>

#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "plbf/filter_info.h"
#include "server/log/log.h"
#include "server/state/filter_table.h"
#include "server/state/serving_filter.h"

namespace plbf {

// Turns adds and removes into ChangeKeys events. Thread-safe.
class KeyWriter {
 public:
  KeyWriter(Log& log, const FilterTable& filters, PendingLimits limits)
      : log_(log), filters_(filters), limits_(limits) {}

  // Returns once the change is durable, and visible to this replica's queries. A second write with
  // the same `request_id` changes nothing, and returns the position of the first.
  absl::StatusOr<Position> Write(const std::string& filter, ChangeKind kind, KeyBatch batch,
                                 std::string_view request_id);

 private:
  absl::StatusOr<Position> TryWrite(const std::string& name, ChangeKind kind, KeyBatch batch,
                                    const std::string& request_id);

  Log& log_;
  const FilterTable& filters_;
  const PendingLimits limits_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_WRITES_KEY_WRITER_H_
