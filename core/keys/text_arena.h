#ifndef PLBF_CORE_KEYS_TEXT_ARENA_H_
#define PLBF_CORE_KEYS_TEXT_ARENA_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory_resource>
#include <span>
#include <string_view>

namespace plbf {

// Memory for many short strings, which stay valid until Clear() or the arena's end. A few keys fit
// in the arena itself, and so need no allocation.
class TextArena {
 public:
  // The bytes are not initialized.
  std::span<char> Allocate(size_t size) {
    return {static_cast<char*>(memory_.allocate(size, /*alignment=*/1)), size};
  }

  std::string_view Copy(std::string_view text) {
    const std::span<char> copy = Allocate(text.size());
    std::ranges::copy(text, copy.begin());
    return {copy.data(), copy.size()};
  }

  void Clear() { memory_.release(); }

 private:
  std::array<char, 1024> first_block_;
  std::pmr::monotonic_buffer_resource memory_{first_block_.data(), first_block_.size()};
};

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_TEXT_ARENA_H_
