#include "server/store/records.h"

#include <random>

#include "core/status/status.h"
#include "proto/translate.h"
#include "server/store/records.pb.h"

namespace plbf {
namespace {

absl::Status Parse(std::string_view bytes, google::protobuf::MessageLite& record) {
  if (record.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return absl::OkStatus();
  return absl::DataLossError(fmt::format("a stored {} is damaged", record.GetTypeName()));
}

}  // namespace

uint64_t NewId() {
  std::random_device device;
  return std::uniform_int_distribution<uint64_t>(1)(device);
}

absl::StatusOr<std::string> Encode(const StoredFilter& filter) {
  store::FilterRecord record;
  record.set_name(filter.name);
  record.set_id(filter.id);
  record.set_serving_version(filter.serving_version);
  for (const StoredVersion& version : filter.versions) {
    store::VersionRecord& entry = *record.add_versions();
    entry.set_version(version.version);
    entry.set_snapshot_id(version.snapshot.id);
    entry.set_snapshot_bytes(version.snapshot.bytes);
    PLBF_ASSIGN_OR_RETURN(*entry.mutable_options(), ToProto(version.options));
  }
  return record.SerializeAsString();
}

absl::StatusOr<std::string> Encode(const StoredBuild& build) {
  store::BuildRecord record;
  *record.mutable_build() = ToProto(build.info);
  record.set_sequence(build.sequence);
  record.set_request_id(build.request_id);
  return record.SerializeAsString();
}

absl::Status Decode(std::string_view bytes, StoredFilter& filter) {
  store::FilterRecord record;
  PLBF_RETURN_IF_ERROR(Parse(bytes, record));
  filter = {record.name(), record.id(), record.serving_version()};
  for (const store::VersionRecord& entry : record.versions()) {
    PLBF_ASSIGN_OR_RETURN(const PlanOptions options, FromProto(entry.options()));
    filter.versions.push_back(
        {entry.version(), {entry.snapshot_id(), entry.snapshot_bytes()}, options});
  }
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, StoredBuild& build) {
  store::BuildRecord record;
  PLBF_RETURN_IF_ERROR(Parse(bytes, record));
  build = {FromProto(record.build()), record.sequence(), record.request_id()};
  return absl::OkStatus();
}

}  // namespace plbf
