#ifndef PLBF_LOCAL_FILTER_H_
#define PLBF_LOCAL_FILTER_H_

// A filter from an exported file, answered in this process with no server. Link plbf::local, which
// needs no gRPC.
//
//   absl::StatusOr<plbf::LocalFilter> filter = plbf::LocalFilter::Open("blocklist.plbf");
//   absl::StatusOr<plbf::Answers> answers = filter->Query(batch);

#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include <absl/status/statusor.h>

#include "plbf/filter_info.h"
#include "plbf/query.h"

namespace plbf {

// Immutable and thread-safe. Copies are cheap, and share the filter.
class LocalFilter {
 public:
  // Both copy the data that they need, except that Open() leaves any records in the file, and keeps
  // it open for exact queries. They fail with kDataLoss if the data is damaged, and with
  // kUnimplemented if a newer release wrote it.
  static absl::StatusOr<LocalFilter> Open(const std::filesystem::path& file);
  static absl::StatusOr<LocalFilter> FromBytes(std::string_view bytes);

  // As Client::Query(). The first exact query reads all records once, to check them.
  absl::StatusOr<Answers> Query(std::span<const std::string_view> keys,
                                std::span<const double> scores = {},
                                const QueryOptions& options = {}) const;

  // The same for one key.
  absl::StatusOr<bool> Contains(std::string_view key, std::optional<double> score = std::nullopt,
                                const QueryOptions& options = {}) const;

  // Leaves unset the fields that only a server knows, such as the name and the version.
  FilterInfo info() const;

 private:
  struct Contents;

  explicit LocalFilter(std::shared_ptr<const Contents> contents);

  std::shared_ptr<const Contents> contents_;
};

}  // namespace plbf

#endif  // PLBF_LOCAL_FILTER_H_
