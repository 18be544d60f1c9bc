#ifndef PLBF_CORE_BYTES_CHECKSUM_H_
#define PLBF_CORE_BYTES_CHECKSUM_H_

#include <bit>
#include <cstdint>
#include <memory>
#include <string_view>

namespace plbf {

static_assert(std::endian::native == std::endian::little,
              "stored words and the model's features are read straight from memory");

// XXH3, 64 bits, of all the bytes added so far.
class Checksum {
 public:
  Checksum();
  ~Checksum();

  void Add(std::string_view bytes);
  uint64_t value() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// The same value in one step, which is faster for a few bytes.
uint64_t ChecksumOf(std::string_view bytes);

}  // namespace plbf

#endif  // PLBF_CORE_BYTES_CHECKSUM_H_
