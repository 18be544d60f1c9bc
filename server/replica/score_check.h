#ifndef PLBF_SERVER_REPLICA_SCORE_CHECK_H_
#define PLBF_SERVER_REPLICA_SCORE_CHECK_H_

#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "core/filter/recipe.h"
#include "core/filter/record_set.h"
#include "server/store/store.h"

namespace plbf {

// Fails with kFailedPrecondition if the filter's next version gives its keys other scores, although
// its model id is missing or not new. Callers with the old model would then get "no" for those
// keys. If the old scores cannot be read, it only adds a warning, so that a build can replace a
// damaged version.
absl::Status CheckScoresAreKept(const Store& store, std::string_view filter, const Recipe& recipe,
                                const RecordSet& records, const std::stop_token& stop,
                                std::vector<std::string>& warnings);

}  // namespace plbf

#endif  // PLBF_SERVER_REPLICA_SCORE_CHECK_H_
