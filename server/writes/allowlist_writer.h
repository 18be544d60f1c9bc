#ifndef PLBF_SERVER_WRITES_ALLOWLIST_WRITER_H_
#define PLBF_SERVER_WRITES_ALLOWLIST_WRITER_H_

#include <span>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/keys/change_table.h"
#include "plbf/filter_info.h"
#include "server/log/log.h"
#include "server/state/filter_table.h"
#include "server/state/loaded_allowlist.h"

namespace plbf {

// Turns changes of an allowlist into ChangeAllowlist events. Thread-safe.
class AllowlistWriter {
 public:
  AllowlistWriter(Log& log, const FilterTable& filters, AllowlistLimits limits)
      : log_(log), filters_(filters), limits_(limits) {}

  // kAdd puts the keys on the list, and kRemove takes them off it. Otherwise like
  // KeyWriter::Write().
  absl::StatusOr<Position> Write(const std::string& filter, ChangeKind kind,
                                 std::span<const std::string_view> keys,
                                 std::string_view request_id);

  // Fails if the change would exceed a limit. The filter need not exist yet. The keys must
  // already be in its own spelling.
  absl::Status Check(const std::string& filter, ChangeKind kind,
                     std::span<const std::string_view> keys) const;

 private:
  Log& log_;
  const FilterTable& filters_;
  const AllowlistLimits limits_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_WRITES_ALLOWLIST_WRITER_H_
