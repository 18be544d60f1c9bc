#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/changes/export_file.h"
#include "core/filter/scratch.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "proto/translate.h"
#include "server/log/lease_manager.h"
#include "server/replica/filter_files.h"
#include "server/rpc/admission_control.h"
#include "server/rpc/backend.h"
#include "server/rpc/handlers.h"
#include "server/store/filter_view.h"
#include "server/store/remote_blobs.h"
#include "server/writes/kept_versions.h"

namespace plbf {

absl::Status SendExport(CallContext& call, const v1::ExportFilterRequest& request,
                        grpc::ServerWriter<v1::ExportFilterResponse>& writer) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.name()));
  // The file does not say how current it is, so it must have every acknowledged change.
  PLBF_RETURN_IF_ERROR(backend->replica.log().Sync());
  PLBF_ASSIGN_OR_RETURN(const FilterView view, backend->View(request.name()));
  v1::ExportFilterResponse message;
  return ExplainDeletedBlob(ExportFile(view, request.with_records(), [&](std::string_view chunk) {
    message.set_chunk(chunk.data(), chunk.size());
    return call.Write(writer, message) ? absl::OkStatus()
                                       : absl::CancelledError("the caller has disconnected");
  }));
}

absl::Status ReceiveImport(CallContext& call, RequestReader& reader, v1::Filter& response) {
  v1::ImportFilterRequest message;
  if (!call.Read(reader, message) || !message.has_header()) {
    return InvalidArgument("header is missing; it must be the first message");
  }
  const std::string name = message.header().filter();
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(name));
  PLBF_ASSIGN_OR_RETURN(const ShrinkOptions shrink, FromProto(message.header().shrink()));
  PLBF_RETURN_IF_ERROR(ValidateShrinkOptions(shrink));
  PLBF_ASSIGN_OR_RETURN(const LeaseHandle lease, backend->replica.leases().Acquire(name));
  PLBF_RETURN_IF_ERROR(backend->replica.versions().CheckLimits(name));
  reader.SendInitialMetadata();  // Changes are now being kept for the new version.

  // The file is spooled first, so that every length in it can be checked against its real size.
  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<Scratch> file, backend->new_scratch());
  while (call.Read(reader, message)) {
    if (!message.has_chunk()) return InvalidArgument("after the header, send only chunks");
    PLBF_RETURN_IF_ERROR(file->Append(std::as_bytes(std::span(message.chunk()))));
  }
  PLBF_RETURN_IF_ERROR(call.CheckStreamEndedCleanly());
  const absl::StatusOr<ExportBlobs> blobs =
      OpenExport([&](uint64_t offset, std::span<std::byte> out) { return file->Read(offset, out); },
                 file->size());
  const absl::StatusOr<FilterInfo> imported =
      blobs.ok() ? ImportFile(backend->replica, *lease, *blobs, shrink, backend->new_scratch)
                 : blobs.status();
  // To the caller, DATA_LOSS would mean the server's data.
  if (absl::IsDataLoss(imported.status()))
    return absl::InvalidArgumentError(imported.status().message());
  PLBF_RETURN_IF_ERROR(imported.status());
  const uint64_t allowed = imported->allowlist_size;
  call.SetAuditDetail(
      fmt::format("version {}{}", imported->version,
                  allowed == 0 ? "" : fmt::format(", {} keys on the allowlist", allowed)));
  response = ToProto(*imported);
  return absl::OkStatus();
}

}  // namespace plbf
