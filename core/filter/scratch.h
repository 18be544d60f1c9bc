#ifndef PLBF_CORE_FILTER_SCRATCH_H_
#define PLBF_CORE_FILTER_SCRATCH_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

namespace plbf {

// Temporary storage for data that a build cannot keep in memory. The destructor deletes the data.
class Scratch {
 public:
  virtual ~Scratch() = default;

  virtual absl::Status Append(std::span<const std::byte> bytes) = 0;
  // The range must already have been appended. Any number of threads may read while no thread
  // appends.
  virtual absl::Status Read(uint64_t offset, std::span<std::byte> out) const = 0;
  virtual uint64_t size() const = 0;
};

using ScratchFactory = std::function<absl::StatusOr<std::unique_ptr<Scratch>>()>;

// For builds that fit in memory.
std::unique_ptr<Scratch> NewMemoryScratch();

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_SCRATCH_H_
