#include "server/store/records.h"

#include <algorithm>

#include <absl/status/status.h>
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

std::vector<BlobRef> StoredFilter::blobs() const {
  std::vector<BlobRef> all;
  for (const StoredVersion& version : versions) {
    for (const BlobRef blob : version.blobs()) {
      if (blob.bytes > 0) all.push_back(blob);
    }
  }
  return all;
}

bool StoredFilter::Names(BlobRef blob) const {
  const std::vector<BlobRef> all = blobs();
  return std::any_of(all.begin(), all.end(), [&](BlobRef own) { return own.id == blob.id; });
}

std::string Encode(const StoredFilter& filter) {
  store::FilterRecord record;
  record.set_name(filter.name);
  record.set_id(filter.id);
  record.set_serving_version(filter.serving_version);
  record.set_ignore_case(filter.ignore_case);
  record.set_last_version(filter.last_version);
  record.set_revision(filter.revision);
  for (const StoredVersion& version : filter.versions) {
    store::VersionRecord& entry = *record.add_versions();
    entry.set_version(version.version);
    entry.set_create_time_micros(MicrosOf(version.create_time));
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
  record.set_pin(build.pin);
  return record.SerializeAsString();
}

std::string Encode(const Receipt& receipt) {
  store::ReceiptRecord record;
  record.set_digest(receipt.digest);
  record.set_offset(receipt.offset);
  return record.SerializeAsString();
}

std::string Encode(const StoredPin& pin) {
  store::PinRecord record;
  record.set_id(pin.id);
  record.set_run(pin.run);
  record.set_event(pin.event);
  record.set_filter(pin.filter);
  *record.mutable_position() = ToProto(pin.position);
  record.set_exclusive(pin.exclusive);
  return record.SerializeAsString();
}

std::string Encode(const Mark& mark) {
  store::MarkRecord record;
  record.set_cluster(mark.cluster);
  record.set_sequence(mark.sequence);
  record.set_event(mark.event);
  record.set_clock_micros(MicrosOf(mark.clock));
  SetBlob(mark.checkpoint, *record.mutable_checkpoint());
  record.set_checkpoint_sequence(mark.checkpoint_sequence);
  record.set_caught_up(mark.caught_up);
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
  filter = {record.name(),        record.id(),           record.serving_version(), {},
            record.ignore_case(), record.last_version(), record.revision()};
  for (const store::VersionRecord& entry : record.versions()) {
    filter.versions.push_back({.version = entry.version(),
                               .create_time = TimeOfMicros(entry.create_time_micros()),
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
           record.upload_digest(), record.pin()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, Receipt& receipt) {
  store::ReceiptRecord record;
  PLBF_RETURN_IF_ERROR(Parse(bytes, record));
  receipt = {record.digest(), record.offset()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, StoredPin& pin) {
  store::PinRecord record;
  PLBF_RETURN_IF_ERROR(Parse(bytes, record));
  pin = {record.id(),
         record.run(),
         record.event(),
         record.filter(),
         FromProto(record.position()),
         record.exclusive()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, Mark& mark) {
  store::MarkRecord record;
  PLBF_RETURN_IF_ERROR(Parse(bytes, record));
  mark = {record.cluster(),
          record.sequence(),
          record.event(),
          TimeOfMicros(record.clock_micros()),
          BlobOf(record.checkpoint()),
          record.checkpoint_sequence(),
          record.caught_up()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, Change& change) {
  ByteReader reader(SourceOf(bytes), bytes.size());
  change = Change::Read(reader);
  return WithContext("a logged change is damaged", reader.status());
}

}  // namespace plbf
