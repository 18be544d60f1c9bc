#include "core/keys/key_type.h"

namespace plbf {

const KeyTypeTraits& TraitsOf(KeyType type) {
  switch (type) {
    case KeyType::kDomain:
      return kDomainTraits;
    case KeyType::kUrl:
      return kUrlTraits;
    case KeyType::kIp:
      return kIpTraits;
    case KeyType::kHex:
      return kHexTraits;
    case KeyType::kBytes:
      break;
  }
  return kBytesTraits;
}

}  // namespace plbf
