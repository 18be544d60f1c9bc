#ifndef PLBF_TESTS_SERVER_HOOKED_SCRATCH_H_
#define PLBF_TESTS_SERVER_HOOKED_SCRATCH_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <utility>

#include <absl/status/status.h>

#include "core/filter/scratch.h"

namespace plbf {

// Scratch space in memory that calls a function before each read.
class HookedScratch final : public Scratch {
 public:
  explicit HookedScratch(std::function<void()> before_read)
      : before_read_(std::move(before_read)) {}

  absl::Status Append(std::span<const std::byte> bytes) override { return real_->Append(bytes); }
  absl::Status Read(uint64_t offset, std::span<std::byte> out) const override {
    before_read_();
    return real_->Read(offset, out);
  }
  uint64_t size() const override { return real_->size(); }

 private:
  const std::function<void()> before_read_;
  const std::unique_ptr<Scratch> real_ = NewMemoryScratch();
};

}  // namespace plbf

#endif  // PLBF_TESTS_SERVER_HOOKED_SCRATCH_H_
