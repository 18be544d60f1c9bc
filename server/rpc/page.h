#ifndef PLBF_SERVER_RPC_PAGE_H_
#define PLBF_SERVER_RPC_PAGE_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include <absl/status/statusor.h>

#include "core/status/status.h"

namespace plbf {

// Says when a page of a list is full: by the count that was asked for, or by its bytes.
class Page {
 public:
  static absl::StatusOr<Page> OfSize(int32_t page_size) {
    if (page_size < 0)
      return InvalidArgument("page_size is {}; it must not be negative", page_size);
    return Page(page_size == 0 ? kDefaultEntries : std::min(page_size, kMaxEntries));
  }

  bool full() const { return entries_left_ == 0 || bytes_ >= kEnoughBytes; }

  void Count(size_t bytes) {
    --entries_left_;
    bytes_ += bytes;
  }

 private:
  static constexpr int32_t kDefaultEntries = 100;
  static constexpr int32_t kMaxEntries = 1000;
  // Stock clients refuse a message above 4 MiB.
  static constexpr size_t kEnoughBytes = size_t{1} << 20;

  explicit Page(int32_t entries) : entries_left_(entries) {}

  int32_t entries_left_;
  size_t bytes_ = 0;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_PAGE_H_
