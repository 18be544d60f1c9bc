#include "server/rpc/file_streams.h"

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "core/changes/export_file.h"
#include "core/status/status.h"
#include "server/store/filter_view.h"
#include "server/store/records.h"
#include "server/store/shared_blobs.h"

namespace plbf {

absl::Status SendExport(Pass& pass, const v1::ExportFilterRequest& request,
                        grpc::ServerWriter<v1::ExportFilterResponse>& writer) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, pass.To(request.name()));
  // A file names no position, so it must not be behind.
  PLBF_RETURN_IF_ERROR(backend->log.Sync());
  PLBF_ASSIGN_OR_RETURN(const FilterView view, backend->catalog.View(request.name()));
  const StoredVersion& version = view.record().serving();
  if (request.with_records() && !version.has_records()) {
    return absl::FailedPreconditionError(
        "with_records is set, but this version was imported without any");
  }
  VersionBlobs blobs = view.BlobsOf(version);
  if (!request.with_records()) blobs.recipe = blobs.records = {};

  v1::ExportFilterResponse message;
  return ExplainGoneBlob(WriteExport(blobs, view.Pending(version), [&](std::string_view chunk) {
    message.set_chunk(chunk.data(), chunk.size());
    return pass.Write(writer, message) ? absl::OkStatus()
                                       : absl::CancelledError("the caller has gone");
  }));
}

absl::StatusOr<FilterInfo> ReceiveImport(Pass& pass,
                                         grpc::ServerReader<v1::ImportFilterRequest>& reader) {
  v1::ImportFilterRequest message;
  if (!pass.Read(reader, message) || !message.has_header()) {
    return InvalidArgument("header is missing; it must be the first message");
  }
  const std::string name = message.header().filter();
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, pass.To(name));
  PLBF_ASSIGN_OR_RETURN(const LogPin pin, backend->catalog.Pin(name));
  PLBF_RETURN_IF_ERROR(backend->catalog.CheckRoomFor(name));
  reader.SendInitialMetadata();  // Changes are now being kept for the new version.

  // Spooled first, so that no length in the file is believed before the bytes are there.
  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<Scratch> file, backend->new_scratch());
  while (pass.Read(reader, message)) {
    if (!message.has_chunk()) return InvalidArgument("after the header, send only chunks");
    PLBF_RETURN_IF_ERROR(file->Append(std::as_bytes(std::span(message.chunk()))));
  }
  PLBF_RETURN_IF_ERROR(pass.CheckNotCancelled());
  const absl::StatusOr<VersionBlobs> blobs =
      OpenExport([&](uint64_t offset, std::span<std::byte> out) { return file->Read(offset, out); },
                 file->size());
  absl::StatusOr<FilterInfo> imported =
      blobs.ok() ? backend->catalog.Import(name, *blobs, pin, {}) : blobs.status();
  // To the caller, DATA_LOSS would mean the server's data.
  if (!absl::IsDataLoss(imported.status())) return imported;
  return absl::InvalidArgumentError(imported.status().message());
}

}  // namespace plbf
