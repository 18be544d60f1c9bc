#include "core/plan/options.h"

#include <algorithm>

#include "core/plan/segments.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// A step is one logarithm and takes a few nanoseconds, so this limit is a minute or two.
constexpr double kMaxSearchSteps = 2e10;
// Segments times regions; a cell takes four bytes.
constexpr double kMaxTableCells = 5e7;

absl::Status ValidateWork(Algorithm algorithm, double segments, double regions) {
  const double cells = segments * regions;
  double steps = 0;
  if (algorithm == Algorithm::kFast) steps = cells * segments / 2;
  if (algorithm == Algorithm::kPlbf) steps = cells * segments * segments / 6;
  if (steps > kMaxSearchSteps) {
    return InvalidArgument(
        "algorithm would take {:.1e} steps for {} segments and up to {} regions, and the limit is "
        "{:.0e}; use fast-sharp",
        steps, segments, regions, kMaxSearchSteps);
  }
  if (cells > kMaxTableCells) {
    return InvalidArgument(
        "segments times regions is {:.0f}, and the limit is {:.0f}; lower segments or regions",
        cells, kMaxTableCells);
  }
  return absl::OkStatus();
}

}  // namespace

uint64_t SegmentCount(const PlanOptions& options, uint64_t histogram_length) {
  return histogram_length > 0 ? histogram_length : options.segments.value_or(kDefaultSegments);
}

absl::Status ValidatePlanOptions(const PlanOptions& options, uint64_t histogram_length) {
  if (options.fpr && options.bytes) {
    return InvalidArgument("fpr and bytes are both set; give one target");
  }
  if (options.fpr && !(*options.fpr >= kMinFpr && *options.fpr < 1)) {
    return InvalidArgument("fpr is {}; it must be at least {} and below 1", *options.fpr, kMinFpr);
  }
  if (!(options.max_region_fpr >= kMinFpr && options.max_region_fpr <= 1)) {
    return InvalidArgument("max_region_fpr is {}; it must be from {} to 1", options.max_region_fpr,
                           kMinFpr);
  }
  if (options.segments && (*options.segments < 1 || *options.segments > kMaxSegments)) {
    return InvalidArgument("segments is {}; it must be from 1 to {}", *options.segments,
                           kMaxSegments);
  }
  if (histogram_length > kMaxSegments) {
    return InvalidArgument(
        "the histogram has {} segments, and the limit is {}; merge neighbouring segments",
        histogram_length, kMaxSegments);
  }
  if (options.regions && (*options.regions < 1 || *options.regions > kMaxRegions)) {
    return InvalidArgument("regions is {}; it must be from 1 to {}", *options.regions, kMaxRegions);
  }
  const auto segments = static_cast<double>(SegmentCount(options, histogram_length));
  return ValidateWork(options.algorithm, segments,
                      std::min<double>(segments, options.regions.value_or(kMaxChosenRegions)));
}

}  // namespace plbf
