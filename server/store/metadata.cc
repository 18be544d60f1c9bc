#include "server/store/metadata.h"

#include <algorithm>

#include <fmt/format.h>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/status/status.h"
#include "proto/translate.h"
#include "server/store/metadata.pb.h"

namespace plbf {
namespace {

absl::Status Parse(std::string_view bytes, google::protobuf::MessageLite& message) {
  if (message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return absl::OkStatus();
  return absl::DataLossError(fmt::format("a stored {} is damaged", message.GetTypeName()));
}

void SetBlob(BlobRef blob, store::BlobRef& message) {
  message.set_id(blob.id);
  message.set_bytes(blob.bytes);
}

BlobRef BlobOf(const store::BlobRef& message) { return {message.id(), message.bytes()}; }

}  // namespace

const VersionMetadata* FilterMetadata::Find(uint64_t version) const {
  for (const VersionMetadata& kept : versions) {
    if (kept.version == version) return &kept;
  }
  return nullptr;
}

const VersionMetadata& FilterMetadata::LastFull() const {
  const VersionMetadata& current = serving();
  // The counts are compared again, because adds may have refilled the serving version.
  if (const VersionMetadata* full = Find(current.full_version))
    return current.LacksMostOf(*full) ? *full : current;
  // The full version is unknown: either it was deleted before a rollback to this shrunk version, or
  // release 0.1 wrote the metadata. Take the newest kept version that is much larger. In the second
  // case it must also be older, since a newer one was rolled back on purpose.
  for (auto kept = versions.rbegin(); kept != versions.rend(); ++kept) {
    const bool is_candidate = current.full_version != 0 || kept->version < current.version;
    if (is_candidate && current.LacksMostOf(*kept)) return *kept;
  }
  return current;
}

std::vector<BlobRef> FilterMetadata::blobs() const {
  std::vector<BlobRef> all;
  for (const VersionMetadata& version : versions) {
    for (const BlobRef blob : version.blobs()) {
      if (blob.bytes > 0) all.push_back(blob);
    }
  }
  return all;
}

bool FilterMetadata::RefersTo(BlobRef blob) const {
  const std::vector<BlobRef> all = blobs();
  return std::any_of(all.begin(), all.end(), [&](BlobRef own) { return own.id == blob.id; });
}

std::string Encode(const FilterMetadata& filter) {
  store::FilterMetadata message;
  message.set_name(filter.name);
  message.set_id(filter.id);
  message.set_serving_version(filter.serving_version);
  message.set_ignore_case(filter.ignore_case);
  message.set_last_version(filter.last_version);
  message.set_revision(filter.revision);
  message.set_learn_from_traffic(filter.learn_from_traffic);
  message.set_drift_fpr(filter.drift_fpr);
  message.set_min_keys(filter.min_keys);
  message.set_min_keys_percent(filter.min_keys_percent);
  if (filter.key_type != KeyType::kBytes) message.set_key_type(ToProto(filter.key_type));
  for (const VersionMetadata& version : filter.versions) {
    store::VersionMetadata& entry = *message.add_versions();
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
    entry.set_replan_count(version.replan_count);
    entry.set_outdated(version.outdated);
    entry.set_full_version(version.full_version);
  }
  return message.SerializeAsString();
}

std::string Encode(const AllowlistMetadata& allowlist) {
  store::AllowlistMetadata message;
  message.set_revision(allowlist.revision);
  message.set_key_bytes(allowlist.key_bytes);
  message.set_digest(allowlist.digest);
  return message.SerializeAsString();
}

std::string Encode(const StoredBuild& build) {
  store::StoredBuild message;
  *message.mutable_build() = ToProto(build.info);
  message.set_number(build.number);
  message.set_request_id(build.request_id);
  message.set_upload_digest(build.upload_digest);
  message.set_lease(build.lease);
  return message.SerializeAsString();
}

std::string Encode(const Receipt& receipt) {
  store::Receipt message;
  message.set_digest(receipt.digest);
  message.set_offset(receipt.offset);
  return message.SerializeAsString();
}

std::string Encode(const Lease& lease) {
  store::Lease message;
  message.set_id(lease.id);
  message.set_incarnation(lease.incarnation);
  message.set_event(lease.event);
  message.set_filter(lease.filter);
  *message.mutable_position() = ToProto(lease.position);
  message.set_exclusive(lease.exclusive);
  return message.SerializeAsString();
}

std::string Encode(const Origin& origin) {
  store::Origin message;
  message.set_id(origin.id);
  message.set_sequence(origin.sequence);
  return message.SerializeAsString();
}

std::string Encode(const AppliedState& applied) {
  store::AppliedState message;
  message.set_cluster(applied.cluster);
  message.set_sequence(applied.sequence);
  message.set_event(applied.event);
  message.set_clock_micros(MicrosOf(applied.clock));
  SetBlob(applied.checkpoint, *message.mutable_checkpoint());
  message.set_checkpoint_sequence(applied.checkpoint_sequence);
  message.set_caught_up(applied.caught_up);
  message.set_origin(applied.origin);
  message.set_digest_from(applied.digest_from);
  message.set_digest_sum(applied.digest_sum);
  message.set_origins_from(applied.origins_from);
  message.set_divergence(applied.divergence);
  return message.SerializeAsString();
}

std::string Encode(const Change& change) {
  std::string bytes;
  ByteWriter writer(AppendTo(bytes));
  change.Write(writer);
  writer.Finish().IgnoreError();  // Appending cannot fail.
  return bytes;
}

absl::Status Decode(std::string_view bytes, FilterMetadata& filter) {
  store::FilterMetadata message;
  PLBF_RETURN_IF_ERROR(Parse(bytes, message));
  filter = {.name = message.name(),
            .id = message.id(),
            .serving_version = message.serving_version(),
            .ignore_case = message.ignore_case(),
            .last_version = message.last_version(),
            .revision = message.revision(),
            .learn_from_traffic = message.learn_from_traffic(),
            .drift_fpr = message.drift_fpr(),
            .min_keys = message.min_keys(),
            .min_keys_percent = message.min_keys_percent(),
            .key_type = FromProto(message.key_type())};
  for (const store::VersionMetadata& entry : message.versions()) {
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
                               .model_id = entry.model_id(),
                               .replan_count = entry.replan_count(),
                               .outdated = entry.outdated(),
                               .full_version = entry.full_version()});
  }
  if (filter.Find(filter.serving_version) != nullptr) return absl::OkStatus();
  return absl::DataLossError("a stored filter lacks its serving version");
}

absl::Status Decode(std::string_view bytes, AllowlistMetadata& allowlist) {
  store::AllowlistMetadata message;
  PLBF_RETURN_IF_ERROR(Parse(bytes, message));
  allowlist = {message.revision(), message.key_bytes(), message.digest()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, StoredBuild& build) {
  store::StoredBuild message;
  PLBF_RETURN_IF_ERROR(Parse(bytes, message));
  build = {FromProto(message.build()), message.number(), message.request_id(),
           message.upload_digest(), message.lease()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, Receipt& receipt) {
  store::Receipt message;
  PLBF_RETURN_IF_ERROR(Parse(bytes, message));
  receipt = {message.digest(), message.offset()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, Lease& lease) {
  store::Lease message;
  PLBF_RETURN_IF_ERROR(Parse(bytes, message));
  lease = {message.id(),     message.incarnation(),         message.event(),
           message.filter(), FromProto(message.position()), message.exclusive()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, Origin& origin) {
  store::Origin message;
  PLBF_RETURN_IF_ERROR(Parse(bytes, message));
  origin = {message.id(), message.sequence()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, AppliedState& applied) {
  store::AppliedState message;
  PLBF_RETURN_IF_ERROR(Parse(bytes, message));
  applied = {message.cluster(),
             message.sequence(),
             message.event(),
             TimeOfMicros(message.clock_micros()),
             BlobOf(message.checkpoint()),
             message.checkpoint_sequence(),
             message.caught_up(),
             message.origin(),
             message.digest_from(),
             message.digest_sum(),
             message.origins_from(),
             message.divergence()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, Change& change) {
  ByteReader reader(SourceOf(bytes), bytes.size());
  change = Change::Read(reader);
  return WithContext("a stored change is damaged", reader.status());
}

}  // namespace plbf
