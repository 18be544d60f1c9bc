#include "tests/support/live_traffic.h"

#include <cstdint>
#include <vector>

#include "core/plan/options.h"
#include "core/traffic/query_sampler.h"
#include "core/traffic/replan.h"
#include "tests/support/must.h"

namespace plbf {

NonKeyHistory SampleTraffic(const KeyList& traffic, const ChangedFilter& filter,
                            NonKeyHistory history, uint64_t snapshot_id) {
  std::vector<uint8_t> answers(traffic.size());
  std::vector<KeyHash> hashes(traffic.size());
  Must(filter.live().Query({}, traffic.batch(), answers, hashes));
  QuerySampler sampler;
  sampler.Offer({}, filter.recipe().scorer, filter.snapshot(), traffic.batch(), hashes);

  Must(history.Update({filter.live(), snapshot_id, filter.records(), filter.recipe().segments()},
                      sampler.Take(), {}, {}));
  return history;
}

bool ReplanForParents(const KeyList& traffic, ChangedFilter& filter) {
  const double target = SufficientFpr(filter.recipe().options.plan);
  const NonKeyHistory history = SampleTraffic(traffic, filter);
  if (!history.MissesTargetThroughParents(filter.snapshot(), target)) return false;
  Replanning next = Must(ProposeSamePlan(filter.recipe())).replanning;
  AddLiveParents(history.CommonParents(filter.snapshot(), target), next);
  filter.Compact(next);
  return true;
}

}  // namespace plbf
