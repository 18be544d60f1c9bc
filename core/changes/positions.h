#ifndef PLBF_CORE_CHANGES_POSITIONS_H_
#define PLBF_CORE_CHANGES_POSITIONS_H_

#include "plbf/filter_info.h"

namespace plbf {

// Returns true if both positions are of the same filter, and `other` includes an add, a removal or
// a change of the allowlist that `position` does not include.
inline bool LacksWritesOf(Position position, Position other) {
  return other.filter_id == position.filter_id &&
         (other.offset > position.offset || other.allowlist_revision > position.allowlist_revision);
}

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_POSITIONS_H_
