#include "tests/support/live_traffic.h"

#include <cstdint>
#include <vector>

#include "core/plan/options.h"
#include "core/traffic/query_sampler.h"
#include "core/traffic/replan.h"
#include "tests/support/must.h"

namespace plbf {

RecentNonKeys SampleTraffic(const KeyList& traffic, const ChangedFilter& filter,
                            RecentNonKeys recent, uint64_t snapshot_id) {
  std::vector<uint8_t> answers(traffic.size());
  std::vector<KeyHash> hashes(traffic.size());
  Must(filter.live().Query({}, traffic.batch(), answers, hashes));
  QuerySampler sampler;
  sampler.Offer({}, filter.recipe().scorer, filter.snapshot(), traffic.batch(), hashes);

  Must(recent.Update({filter.live(), snapshot_id, filter.records(), filter.recipe().segments()},
                     sampler.Take(), {}, {}));
  return recent;
}

bool ReplanForParents(const KeyList& traffic, ChangedFilter& filter) {
  const double target = SufficientFpr(filter.recipe().options.plan);
  const RecentNonKeys recent = SampleTraffic(traffic, filter);
  if (!recent.MissesTargetThroughParents(filter.snapshot(), target)) return false;
  Replanning next = Must(ProposeSamePlan(filter.recipe())).replanning;
  AddLiveParents(recent.CommonParents(filter.snapshot(), target), next);
  filter.Compact(next);
  return true;
}

}  // namespace plbf
