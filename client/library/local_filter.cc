#include "plbf/local_filter.h"

#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/library/local_query.h"
#include "core/bytes/blob.h"
#include "core/changes/export_file.h"
#include "core/changes/live_filter.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"
#include "plbf/query.h"

namespace plbf {
namespace {

absl::StatusOr<std::unique_ptr<LiveFilter>> Load(const ReadAt& read, uint64_t size) {
  PLBF_ASSIGN_OR_RETURN(const VersionBlobs blobs, OpenExport(read, size));
  return LiveFilter::Read(blobs.snapshot, blobs.changes);
}

absl::Status LastFileError() {
  return {errno == ENOENT ? absl::StatusCode::kNotFound : absl::StatusCode::kInvalidArgument,
          std::generic_category().message(errno)};
}

absl::StatusOr<std::unique_ptr<LiveFilter>> LoadFile(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  file.peek();
  if (!file) return LastFileError();
  file.clear();
  if (!file.seekg(0, std::ios::end)) {
    // A pipe can be read only once, and its length is not known in advance.
    const std::string bytes(std::istreambuf_iterator<char>(file), {});
    return Load(ReadAtOf(bytes), bytes.size());
  }
  const auto read = [&](uint64_t offset, std::span<std::byte> out) {
    file.seekg(static_cast<std::streamoff>(offset));
    file.read(reinterpret_cast<char*>(out.data()), static_cast<std::streamsize>(out.size()));
    return file ? absl::OkStatus() : absl::DataLossError("the file could not be read to its end");
  };
  return Load(read, file.tellg());
}

}  // namespace

absl::StatusOr<LocalFilter> LocalFilter::Open(const std::filesystem::path& file) {
  absl::StatusOr<std::unique_ptr<LiveFilter>> filter = LoadFile(file);
  PLBF_RETURN_IF_ERROR(WithContext(file.string(), filter.status()));
  return LocalFilter(*std::move(filter));
}

absl::StatusOr<LocalFilter> LocalFilter::FromBytes(std::string_view bytes) {
  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<LiveFilter> filter, Load(ReadAtOf(bytes), bytes.size()));
  return LocalFilter(std::move(filter));
}

LocalFilter::LocalFilter(std::shared_ptr<const LiveFilter> filter) : filter_(std::move(filter)) {}

absl::StatusOr<Answers> LocalFilter::Query(std::span<const std::string_view> keys,
                                           std::span<const double> scores,
                                           const QueryOptions& options) const {
  if (options.min_position != Position()) {
    return absl::UnavailableError("min_position is set, and a file has no position");
  }
  return internal::QueryLocally(*filter_, {keys, scores, options.model_id});
}

FilterInfo LocalFilter::info() const { return filter_->Describe(); }

}  // namespace plbf
