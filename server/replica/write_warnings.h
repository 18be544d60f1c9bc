#ifndef PLBF_SERVER_REPLICA_WRITE_WARNINGS_H_
#define PLBF_SERVER_REPLICA_WRITE_WARNINGS_H_

#include <optional>
#include <string>

#include "core/keys/key_batch.h"
#include "server/replica/replica.h"

namespace plbf {

// These say where a write that has succeeded does not do what it seems to. They return nothing if
// they cannot tell.
std::optional<std::string> WarnOfAllowedAdds(const Replica& replica, const std::string& name,
                                             KeyBatch added);
std::optional<std::string> WarnOfCoveredRemovals(const Replica& replica, const std::string& name,
                                                 KeyBatch removed, bool from_one_source);
std::optional<std::string> WarnOfWideExceptions(const Replica& replica, const std::string& name,
                                                KeyBatch allowed);

}  // namespace plbf

#endif  // PLBF_SERVER_REPLICA_WRITE_WARNINGS_H_
