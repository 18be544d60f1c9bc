#include "server/store/metadata.h"

#include <algorithm>
#include <cassert>

#include <fmt/format.h>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/status/status.h"
#include "proto/translate.h"

namespace plbf {

BlobRef MakeBlobRef(uint64_t id, uint64_t bytes) {
  BlobRef blob;
  blob.set_id(id);
  blob.set_bytes(bytes);
  return blob;
}

std::vector<BlobRef> BlobRefsOf(const VersionMetadata& version) {
  std::vector blobs = {version.snapshot(), version.changes(), version.recipe(),
                       version.records_blob(), version.listings()};
  std::erase_if(blobs, [](const BlobRef& blob) { return blob.bytes() == 0; });
  return blobs;
}

std::vector<BlobRef> BlobRefsOf(const FilterMetadata& filter) {
  std::vector<BlobRef> all;
  for (const VersionMetadata& version : filter.versions()) {
    for (const BlobRef& blob : BlobRefsOf(version)) all.push_back(blob);
  }
  return all;
}

bool RefersTo(const FilterMetadata& filter, const BlobRef& blob) {
  return std::ranges::count(BlobRefsOf(filter), blob.id(), &BlobRef::id) > 0;
}

Sources SourcesOf(const VersionMetadata& version) {
  if (version.sources().empty())
    return Sources::OnlyDefault(version.key_count(), TimeOfMicros(version.create_time_micros()));
  Sources sources = {.first_expiry = version.first_expiry_micros()};
  for (const v1::Source& source : version.sources()) sources.built.push_back(FromProto(source));
  sources.added = std::move(sources.built.back());
  sources.built.pop_back();
  return sources;
}

void SetSources(const Sources& sources, VersionMetadata& version) {
  for (const SourceInfo& source : sources.built) *version.add_sources() = ToProto(source);
  *version.add_sources() = ToProto(sources.added);
  version.set_first_expiry_micros(sources.first_expiry);
}

uint64_t PendingAt(const VersionMetadata& version, uint64_t head) {
  assert(head >= version.offset());
  return version.imported_changes() + (head - version.offset());
}

bool IsWellFormed(const FilterMetadata& filter) {
  uint64_t previous = 0;
  for (const VersionMetadata& kept : filter.versions()) {
    if (kept.version() <= previous || kept.version() > filter.last_version()) return false;
    previous = kept.version();
  }
  return filter.id() != 0 && FindVersion(filter, filter.serving_version()) != nullptr;
}

const VersionMetadata* FindVersion(const FilterMetadata& filter, uint64_t version) {
  const auto found = std::ranges::find(filter.versions(), version, &VersionMetadata::version);
  return found == filter.versions().end() ? nullptr : &*found;
}

const VersionMetadata& ServingVersion(const FilterMetadata& filter) {
  assert(IsWellFormed(filter));
  return *FindVersion(filter, filter.serving_version());
}

const VersionMetadata& LastFullVersion(const FilterMetadata& filter) {
  const VersionMetadata& current = ServingVersion(filter);
  const VersionMetadata* full = FindVersion(filter, current.full_version());
  // The counts are compared again, because adds may have refilled the serving version.
  return full != nullptr && LacksMostOf(current, *full) ? *full : current;
}

KeyRules KeyRulesOf(const FilterMetadata& filter) {
  return {.ignore_case = filter.ignore_case(), .key_type = FromProto(filter.key_type())};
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

std::string Encode(const Change& change) {
  std::string bytes;
  ByteWriter writer(AppendTo(bytes));
  change.Write(writer);
  writer.Finish().IgnoreError();  // Appending cannot fail.
  return bytes;
}

absl::Status Decode(std::string_view bytes, google::protobuf::MessageLite& message) {
  if (message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return absl::OkStatus();
  return absl::DataLossError(fmt::format("a stored {} is damaged", message.GetTypeName()));
}

absl::Status Decode(std::string_view bytes, FilterMetadata& filter) {
  PLBF_RETURN_IF_ERROR(Decode(bytes, static_cast<google::protobuf::MessageLite&>(filter)));
  if (IsWellFormed(filter)) return absl::OkStatus();
  return absl::DataLossError("a stored filter's list of versions is damaged");
}

absl::Status Decode(std::string_view bytes, StoredBuild& build) {
  store::StoredBuild message;
  PLBF_RETURN_IF_ERROR(Decode(bytes, message));
  build = {FromProto(message.build()), message.number(), message.request_id(),
           message.upload_digest(), message.lease()};
  return absl::OkStatus();
}

absl::Status Decode(std::string_view bytes, Change& change) {
  ByteReader reader(SourceOf(bytes), bytes.size());
  change = Change::Read(reader);
  return WithContext("a stored change is damaged", reader.status());
}

}  // namespace plbf
