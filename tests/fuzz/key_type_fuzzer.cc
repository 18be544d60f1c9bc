// One key, read as each key type.

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

#include "plbf/filter_info.h"
#include "tests/support/key_type_laws.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using plbf::KeyType;
  const std::string_view key(reinterpret_cast<const char*>(data), size);
  for (const KeyType type : {KeyType::kDomain, KeyType::kUrl, KeyType::kIp, KeyType::kHex}) {
    if (const std::string law = plbf::FindBrokenLaw(type, key); !law.empty())
      throw std::runtime_error("this does not hold: " + law);
  }
  return 0;
}
