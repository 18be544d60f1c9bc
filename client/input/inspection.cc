#include "client/input/inspection.h"

#include "client/input/key_file.h"
#include "core/status/status.h"

namespace plbf {

absl::StatusOr<Inspection> InspectKeyFile(const std::string& path, const KeyFileOptions& options,
                                          uint64_t max_first_keys) {
  PLBF_ASSIGN_OR_RETURN(KeyFile file, KeyFile::Open(path, options));
  Inspection result = {.file = file.input().name(), .conversions = file.input().conversions()};
  PLBF_RETURN_IF_ERROR(file.ForEachRow([&](const KeyRow& row) {
    if (result.first_keys.size() < max_first_keys)
      result.first_keys.emplace_back(*row.key, row.score);
    return absl::OkStatus();
  }));
  result.format = file.format();
  result.description = file.description();
  result.keys_read = file.row_count();
  result.counters = file.input().notes().counters();
  result.warnings = file.Warnings();
  result.advice = file.advice();
  return result;
}

}  // namespace plbf
