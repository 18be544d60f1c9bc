#include "core/keys/key_type.h"

namespace plbf {

const KeyTypeTraits& TraitsOf(KeyType type) {
  switch (type) {
    case KeyType::kDomain:
      return DomainTraits();
    case KeyType::kUrl:
      return UrlTraits();
    case KeyType::kIp:
      return IpTraits();
    case KeyType::kHex:
      return HexTraits();
    case KeyType::kBytes:
      break;
  }
  return BytesTraits();
}

}  // namespace plbf
