#ifndef PLBF_CORE_CHANGES_POSITIONS_H_
#define PLBF_CORE_CHANGES_POSITIONS_H_

#include "plbf/filter_info.h"

namespace plbf {

// Whether `other` is of the same filter as `position`, and after a write that `position` lacks.
inline bool LacksWritesOf(Position position, Position other) {
  return other.filter_id == position.filter_id &&
         (other.offset > position.offset || other.allowlist_revision > position.allowlist_revision);
}

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_POSITIONS_H_
