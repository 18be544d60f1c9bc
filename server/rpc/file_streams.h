#ifndef PLBF_SERVER_RPC_FILE_STREAMS_H_
#define PLBF_SERVER_RPC_FILE_STREAMS_H_

// A filter's file, on its way out and in.

#include <functional>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/scratch.h"
#include "plbf/filter_info.h"
#include "plbf/v1/admin_service.pb.h"
#include "server/catalog/catalog.h"

namespace plbf {

absl::Status SendExport(const Catalog& catalog, const v1::ExportFilterRequest& request,
                        const std::function<bool(const v1::ExportFilterResponse&)>& write);

// `read` gives false at the end of the stream. `on_begun` is called once changes are being kept for
// the new version.
absl::StatusOr<FilterInfo> ReceiveImport(const std::function<bool(v1::ImportFilterRequest&)>& read,
                                         const std::function<void()>& on_begun, Catalog& catalog,
                                         const ScratchFactory& new_scratch);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_FILE_STREAMS_H_
