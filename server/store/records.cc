#include "server/store/records.h"

#include <fmt/format.h>

#include "core/status/status.h"
#include "proto/translate.h"
#include "server/store/records.pb.h"

namespace plbf {
namespace {

absl::Status Parse(std::string_view bytes, google::protobuf::MessageLite& record) {
  if (record.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return absl::OkStatus();
  return absl::DataLossError(fmt::format("a stored {} is damaged", record.GetTypeName()));
}

void SetBlob(BlobRef blob, store::BlobRecord& record) {
  record.set_id(blob.id);
  record.set_bytes(blob.bytes);
}

BlobRef BlobOf(const store::BlobRecord& record) { return {record.id(), record.bytes()}; }

}  // namespace

const StoredVersion* StoredFilter::Find(uint64_t version) const {
  for (const StoredVersion& kept : versions) {
    if (kept.version == version) return &kept;
  }
  return nullptr;
}

std::string Encode(const StoredFilter& filter) {
  store::FilterRecord record;
  record.set_name(filter.name);
  record.set_id(filter.id);
  record.set_serving_version(filter.serving_version);
  record.set_ignore_case(filter.ignore_case);
  record.set_last_version(filter.last_version);
  for (const StoredVersion& version : filter.versions) {
    store::VersionRecord& entry = *record.add_versions();
    entry.set_version(version.version);
    entry.set_create_time_micros(
        std::chrono::floor<std::chrono::microseconds>(version.create_time.time_since_epoch())
            .count());
    entry.set_offset(version.offset);
    entry.set_replaced_version(version.replaced_version);
    SetBlob(version.snapshot, *entry.mutable_snapshot());
    SetBlob(version.changes, *entry.mutable_changes());
    SetBlob(version.recipe, *entry.mutable_recipe());
    SetBlob(version.records, *entry.mutable_records());
    entry.set_imported_changes(version.imported_changes);
    entry.set_key_count(version.key_count);
    entry.set_expected_fpr(version.expected_fpr);
    entry.set_model_id(version.model_id);
  }
  return record.SerializeAsString();
}

std::string Encode(const StoredBuild& build) {
  store::BuildRecord record;
  *record.mutable_build() = ToProto(build.info);
  record.set_sequence(build.sequence);
  record.set_request_id(build.request_id);
  record.set_upload_digest(build.upload_digest);
  return record.SerializeAsString();
}

std::string Encode(const Receipt& receipt) {
  store::ReceiptRecord record;
  record.set_digest(receipt.digest);
  record.set_offset(receipt.offset);
  return record.SerializeAsString();
}

std::string Encode(const Change& change) {
  std::string bytes;
  ByteWriter writer(AppendTo(bytes));
  change.Write(writer);
  writer.Finish().IgnoreError();  // Appending cannot fail.
  return bytes;
}

absl::Status Decode(std::string_view bytes, StoredFilter& filter) {
  store::FilterRecord record;
  PLBF_RETURN_IF_ERROR(Parse(bytes, record));
  filter = {record.name(),        record.id(),          record.serving_version(), {},
            record.ignore_case(), record.last_version()};
  for (const store::VersionRecord& entry : record.versions()) {
    filter.versions.push_back({.version = entry.version(),
                               .create_time = std::chrono::system_clock::time_point(
                                   std::chrono::microseconds(entry.create_time_micros())),
                               .offset = entry.offset(),
                               .replaced_version = entry.replaced_version(),
                               .snapshot = BlobOf(entry.snapshot()),
                               .changes = BlobOf(entry.changes()),
                               .recipe = BlobOf(entry.recipe()),
                               .records = BlobOf(entry.records()),
                               .imported_changes = entry.imported_changes(),
                               .key_count = entry.key_count(),
                               .expected_fpr = entry.expected_fpr(),
                               .model_id = entry.model_id()});
  }
  if (filter.Find(filter.serving_version) != nullptr) return absl::OkStatus();
  return absl::DataLossError("a stored filter lacks its serving version");
}

absl::Status Decode(std::string_view bytes, StoredBuild& build) {
  store::BuildRecord record;
  PLBF_RETURN_IF_ERROR(Parse(bytes, record));
  build = {FromProto(record.build()), record.sequence(), record.request_id(),
           record.upload_digest()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, Receipt& receipt) {
  store::ReceiptRecord record;
  PLBF_RETURN_IF_ERROR(Parse(bytes, record));
  receipt = {record.digest(), record.offset()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, Change& change) {
  ByteReader reader(SourceOf(bytes), bytes.size());
  change = Change::Read(reader);
  return WithContext("a logged change is damaged", reader.status());
}

}  // namespace plbf
