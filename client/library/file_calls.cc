// The calls of Client that carry a filter's file.

#include <istream>
#include <ostream>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/library/connection.h"
#include "client/library/servers.h"
#include "core/bytes/byte_writer.h"
#include "core/status/status.h"
#include "plbf/client.h"
#include "plbf/filter_info.h"
#include "proto/translate.h"

namespace plbf {

absl::Status Client::ExportFilter(std::string_view name, std::ostream& file,
                                  const ExportOptions& options) const {
  v1::ExportFilterRequest request;
  request.set_name(internal::SanitizeName(name));
  request.set_with_records(options.with_records);
  const internal::Connection& connection = servers_->pool().Pick();
  grpc::ClientContext context;
  const auto reader = connection.admin().ExportFilter(connection.WithMetadata(context), request);
  for (v1::ExportFilterResponse message; file && reader->Read(&message);) file << message.chunk();
  if (file.flush()) return connection.HandleStatus(context, reader->Finish());
  context.TryCancel();
  reader->Finish();
  return absl::DataLossError("cannot write all of the file");
}

absl::StatusOr<FilterInfo> Client::ImportFilter(std::string_view name, std::istream& file,
                                                const ImportOptions& options) const {
  const internal::Connection& connection = servers_->pool().Pick();
  grpc::ClientContext context;
  v1::Filter filter;
  const auto writer = connection.admin().ImportFilter(connection.WithMetadata(context), &filter);
  v1::ImportFilterRequest message;
  message.mutable_header()->set_filter(internal::SanitizeName(name));
  *message.mutable_header()->mutable_shrink() = ToProto(options.shrink);
  bool open = writer->Write(message);
  writer->WaitForInitialMetadata();
  open = open && connection.CheckRelease(context).ok();
  const Position before = servers_->write_positions().Latest(name);
  while (open && file) {
    std::string& chunk = *message.mutable_chunk();
    chunk.resize(kChunkBytes);
    chunk.resize(file.read(chunk.data(), kChunkBytes).gcount());
    open = writer->Write(message);
  }
  if (file.bad()) context.TryCancel();
  writer->WritesDone();
  const absl::Status ended = connection.HandleStatus(context, writer->Finish());
  if (file.bad()) return absl::DataLossError("cannot read all of the file");
  PLBF_RETURN_IF_ERROR(ended);
  servers_->write_positions().Remember(name, FromProto(filter.position()), before);
  return FromProto(filter);
}

}  // namespace plbf
