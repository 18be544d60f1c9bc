#include "core/filter/scratch.h"

#include <algorithm>
#include <vector>

namespace plbf {
namespace {

class MemoryScratch final : public Scratch {
 public:
  absl::Status Append(std::span<const std::byte> bytes) override {
    bytes_.insert(bytes_.end(), bytes.begin(), bytes.end());
    return absl::OkStatus();
  }

  absl::Status Read(uint64_t offset, std::span<std::byte> out) const override {
    std::copy_n(bytes_.data() + offset, out.size(), out.begin());
    return absl::OkStatus();
  }

  uint64_t size() const override { return bytes_.size(); }

 private:
  std::vector<std::byte> bytes_;
};

}  // namespace

std::unique_ptr<Scratch> NewMemoryScratch() { return std::make_unique<MemoryScratch>(); }

}  // namespace plbf
