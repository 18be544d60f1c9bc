#ifndef PLBF_CORE_CHANGES_ANALYSIS_H_
#define PLBF_CORE_CHANGES_ANALYSIS_H_

#include <stop_token>

#include <absl/status/statusor.h>

#include "core/changes/export_file.h"
#include "plbf/analysis.h"

namespace plbf {

// Computes every field except `filter`, from a version's recipe and records.
absl::StatusOr<Analysis> Analyze(const VersionBlobs& blobs, const std::stop_token& stop);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_ANALYSIS_H_
