#include "plbf/local_filter.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/library/exported_records.h"
#include "client/library/local_query.h"
#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/changes/allowlist_file.h"
#include "core/changes/change.h"
#include "core/changes/export_file.h"
#include "core/changes/live_filter.h"
#include "core/filter/exact_answers.h"
#include "core/keys/allowlist.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"
#include "plbf/query.h"

namespace plbf {

struct LocalFilter::Contents {
  // `read` must stay usable only if `can_read_later` is set. Otherwise the records are copied.
  static absl::StatusOr<LocalFilter> Load(const ReadAt& read, uint64_t size, bool can_read_later);

  std::unique_ptr<const LiveFilter> filter;
  Allowlist allowlist;
  bool has_allowlist = false;                          // It may be empty.
  std::unique_ptr<internal::ExportedRecords> records;  // Null if the file has none.
};

namespace {

absl::Status LastFileError() {
  return {errno == ENOENT ? absl::StatusCode::kNotFound : absl::StatusCode::kInvalidArgument,
          std::generic_category().message(errno)};
}

// Any number of threads may read it at once.
class OpenFile {
 public:
  explicit OpenFile(int descriptor) : descriptor_(descriptor) {}
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile() { close(descriptor_); }

  absl::Status Read(uint64_t offset, std::span<std::byte> out) const {
    while (!out.empty()) {
      const ssize_t got = TEMP_FAILURE_RETRY(
          pread(descriptor_, out.data(), out.size(), static_cast<off_t>(offset)));
      if (got < 0) return LastFileError();
      if (got == 0) return absl::DataLossError("the file could not be read to its end");
      out = out.subspan(got);
      offset += got;
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::string> ReadToEnd() const {
    std::string bytes;
    for (std::string chunk(kChunkBytes, 0);;) {
      const ssize_t got = TEMP_FAILURE_RETRY(read(descriptor_, chunk.data(), chunk.size()));
      if (got < 0) return LastFileError();
      if (got == 0) return bytes;
      bytes.append(chunk, 0, got);
    }
  }

 private:
  const int descriptor_;
};

absl::StatusOr<Blob> CopyToMemory(const Blob& blob) {
  if (blob.size == 0) return Blob();
  const auto bytes = std::make_shared<std::string>(blob.size, 0);
  PLBF_RETURN_IF_ERROR(blob.read(0, std::as_writable_bytes(std::span(*bytes))));
  const auto read = [bytes](uint64_t offset, std::span<std::byte> out) {
    return ReadAtOf(*bytes)(offset, out);
  };
  return BlobAt(read, 0, bytes->size());
}

}  // namespace

absl::StatusOr<LocalFilter> LocalFilter::Contents::Load(const ReadAt& read, uint64_t size,
                                                        bool can_read_later) {
  PLBF_ASSIGN_OR_RETURN(const ExportBlobs file, OpenExport(read, size));
  const VersionBlobs& blobs = file.version;
  auto contents = std::make_shared<Contents>();
  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<LiveFilter> filter,
                        LiveFilter::Read(blobs.snapshot, {}, blobs.sources));
  const auto apply = [&](const Change& change) {
    filter->Apply(change);
    return absl::OkStatus();
  };
  PLBF_ASSIGN_OR_RETURN(const Allowlist hashes, ReadChangesAndAllowlist(file, apply));
  PLBF_ASSIGN_OR_RETURN(const std::vector<std::string> keys,
                        ReadAllowlistKeys(file.allowlist_keys));
  contents->allowlist = hashes.With(Allowlist::OfKeys(keys, filter->snapshot().rules.key_type));
  contents->has_allowlist = file.has_allowlist();
  contents->filter = std::move(filter);
  if (blobs.records.size > 0) {
    PLBF_ASSIGN_OR_RETURN(Blob records,
                          can_read_later ? blobs.records : CopyToMemory(blobs.records));
    PLBF_ASSIGN_OR_RETURN(Blob listings,
                          can_read_later ? blobs.listings : CopyToMemory(blobs.listings));
    PLBF_ASSIGN_OR_RETURN(contents->records,
                          internal::ExportedRecords::Open(std::move(records), std::move(listings)));
  }
  return LocalFilter(std::move(contents));
}

absl::StatusOr<LocalFilter> LocalFilter::Open(const std::filesystem::path& file) {
  const auto load = [&]() -> absl::StatusOr<LocalFilter> {
    const int descriptor = open(file.c_str(), O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) return LastFileError();
    const auto opened = std::make_shared<OpenFile>(descriptor);
    // A pipe can be read only once, and its length is not known in advance.
    if (const off_t size = lseek(descriptor, 0, SEEK_END); size >= 0) {
      return Contents::Load(std::bind_front(&OpenFile::Read, opened), size,
                            /*can_read_later=*/true);
    }
    PLBF_ASSIGN_OR_RETURN(const std::string bytes, opened->ReadToEnd());
    return FromBytes(bytes);
  };
  absl::StatusOr<LocalFilter> filter = load();
  PLBF_RETURN_IF_ERROR(WithContext(file.string(), filter.status()));
  return filter;
}

absl::StatusOr<LocalFilter> LocalFilter::FromBytes(std::string_view bytes) {
  return Contents::Load(ReadAtOf(bytes), bytes.size(), /*can_read_later=*/false);
}

LocalFilter::LocalFilter(std::shared_ptr<const Contents> contents)
    : contents_(std::move(contents)) {}

absl::StatusOr<Answers> LocalFilter::Query(std::span<const std::string_view> keys,
                                           std::span<const double> scores,
                                           const QueryOptions& options) const {
  if (options.min_position != Position()) {
    return absl::UnavailableError("min_position is set, and a file has no position");
  }
  const bool exact = options.exact || options.explain;
  PLBF_RETURN_IF_ERROR(CheckMatchesAreExact(options.with_matches, exact));
  const LiveFilter& filter = *contents_->filter;
  const KeyBatch batch = {keys, scores, options.model_id};
  if (exact && !contents_->records) {
    return absl::FailedPreconditionError(
        "the file has no records to answer exactly from; export it with records");
  }
  const bool from_records = exact || (contents_->records && filter.IsOtherModel(options.model_id));
  PLBF_ASSIGN_OR_RETURN(Answers result,
                        internal::QueryLocally(filter, contents_->allowlist, batch, from_records,
                                               options.allow_all_malformed));
  if (!from_records) return result;
  std::vector<uint8_t> answers(result.maybe.begin(), result.maybe.end());
  const std::shared_ptr<const ChangeTable> changes = filter.changes();
  const ExactFilter exact_filter = {
      filter.snapshot(),    filter.sources(),    changes.get(),
      contents_->allowlist, *contents_->records, MicrosOf(std::chrono::system_clock::now())};
  Reasons reasons = {options.with_matches, options.explain};
  PLBF_RETURN_IF_ERROR(exact_filter.Confirm(batch, answers, reasons));
  result.exact = exact;
  result.matches = std::move(reasons.matches);
  result.explanations = std::move(reasons.explanations);
  result.maybe.assign(answers.begin(), answers.end());
  return result;
}

absl::StatusOr<bool> LocalFilter::Contains(std::string_view key, std::optional<double> score,
                                           const QueryOptions& options) const {
  const KeyBatch batch = {{&key, 1}, internal::SpanOf(score), options.model_id};
  if (options.exact || options.explain || options.min_position != Position() ||
      contents_->filter->IsOtherModel(options.model_id)) {
    PLBF_ASSIGN_OR_RETURN(const Answers answers, Query(batch.keys, batch.scores, options));
    return answers.maybe.front();
  }
  return contents_->filter->QueryKey(contents_->allowlist, batch);
}

FilterInfo LocalFilter::info() const {
  const LiveFilter& filter = *contents_->filter;
  FilterInfo info = filter.Describe(contents_->allowlist, contents_->has_allowlist);
  if (contents_->records) info.sources = filter.DescribeSources(filter.sources());
  return info;
}

}  // namespace plbf
