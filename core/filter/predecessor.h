#ifndef PLBF_CORE_FILTER_PREDECESSOR_H_
#define PLBF_CORE_FILTER_PREDECESSOR_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "core/filter/key_reader.h"
#include "core/filter/recipe.h"
#include "core/filter/scorer.h"
#include "core/keys/change_table.h"
#include "core/keys/listing.h"
#include "plbf/build.h"

namespace plbf {

// The version that a build follows. The defaults are for a new filter.
struct Predecessor {
  std::optional<Recipe> recipe;
  Sources sources;
  uint64_t pending_changes = 0;

  // Reads its keys, with their scores as the given scorer can use them. It may be null.
  std::function<std::unique_ptr<KeyReader>(const Scorer&)> read_keys;

  // The changes since the upload began that it already has, or null. They must apply to the upload
  // too, but not again to the kept sources, which a later build may have replaced. So their
  // sources are numbered as in the upload.
  std::shared_ptr<const ChangeTable> overlap;

  Micros now = 0;  // The time of the new sources.
};

// Gives each option that `options` leaves out the value that it has in `earlier`.
BuildOptions WithRemembered(BuildOptions options, const BuildOptions& earlier);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_PREDECESSOR_H_
