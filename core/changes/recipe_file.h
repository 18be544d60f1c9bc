#ifndef PLBF_CORE_CHANGES_RECIPE_FILE_H_
#define PLBF_CORE_CHANGES_RECIPE_FILE_H_

// Reads and writes a Recipe as a frame.

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/filter/recipe.h"

namespace plbf {

absl::Status WriteRecipe(const Recipe& recipe, ByteSink sink);

// Rejects any recipe that a build could not have produced.
absl::StatusOr<Recipe> ReadRecipe(const Blob& blob);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_RECIPE_FILE_H_
