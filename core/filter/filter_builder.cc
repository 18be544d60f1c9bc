#include "core/filter/filter_builder.h"

#include <optional>
#include <utility>

#include "core/filter/census.h"
#include "core/filter/model_choice.h"
#include "core/filter/router.h"
#include "core/filter/snapshot.h"
#include "core/plan/advice.h"
#include "core/plan/planner.h"

namespace plbf {
namespace {

// With fewer non-keys than this, a model that does not pay may well do so with more.
constexpr uint64_t kAmpleNonKeys = 10'000;

// A build from the point where the keys are scored.
class Assembly {
 public:
  Assembly(const Upload& upload, std::optional<NgramModel> model, Census census,
           const BuildControl& control)
      : options_(upload.options()),
        by_caller_(upload.scoring() == Scoring::kCaller),
        tolerance_(by_caller_ ? options_.score_tolerance : 0),
        model_(std::move(model)),
        census_(std::move(census)),
        control_(control) {}

  // Prices are close, but a ribbon's size depends on the hashes. So both promises about size are
  // checked on the real thing.
  absl::StatusOr<BuiltFilter> Run() const {
    for (uint64_t reserve = 0;;) {
      PLBF_ASSIGN_OR_RETURN(Blueprint blueprint, Draw(reserve));
      PLBF_ASSIGN_OR_RETURN(Filter filter, Fill(blueprint.best));
      const uint64_t bytes = SnapshotBytes(filter);
      if (options_.plan.bytes && bytes > *options_.plan.bytes) {
        reserve = 2 * reserve + (bytes - *options_.plan.bytes);
        continue;
      }
      if (!options_.plan.bytes && filter.table.learned() && NearlyAsLarge(bytes, blueprint)) {
        PLBF_ASSIGN_OR_RETURN(Filter unlearned, Fill(blueprint.unlearned));
        if (SnapshotBytes(unlearned) <= bytes) filter = std::move(unlearned);
      }
      return BuiltFilter{std::move(filter), std::move(blueprint.warnings)};
    }
  }

 private:
  static bool NearlyAsLarge(uint64_t bytes, const Blueprint& blueprint) {
    return static_cast<double>(bytes) + 256 > 0.99 * blueprint.unlearned.rates.cost.bits / 8;
  }

  absl::StatusOr<Blueprint> Draw(uint64_t reserved_bytes) const {
    const uint64_t model_bytes = model_ ? StoredBytes(*model_) : 0;
    const PlanInput input = {
        .keys = census_.keys,
        .distinct_keys = static_cast<double>(census_.distinct_keys),
        .non_keys = census_.non_keys,
        .count_keys = [&](const RegionTable& table) { return CountKeys(table); },
        .overhead =
            [&](const RegionTable& table) {
              return reserved_bytes + SnapshotOverhead(table, census_.distinct_keys,
                                                       table.learned() ? model_bytes : 0);
            }};
    return DrawBlueprint(input, options_.plan, control_.stop);
  }

  absl::StatusOr<std::vector<double>> CountKeys(const RegionTable& table) const {
    std::vector<double> counts(table.regions());
    Router router(table, tolerance_);
    for (size_t bucket = 0; bucket < census_.records.buckets(); ++bucket) {
      PLBF_RETURN_IF_ERROR(CheckNotStopped(control_.stop));
      PLBF_ASSIGN_OR_RETURN(const std::vector<Record> records, census_.records.ReadBucket(bucket));
      router.Route(records, [&](KeyHash /*hash*/, uint32_t region) { ++counts[region]; });
    }
    return counts;
  }

  absl::StatusOr<Filter> Fill(const Layout& layout) const {
    std::vector<std::unique_ptr<BackupBuilder>> builders;
    for (size_t r = 0; r < layout.region_keys.size(); ++r) {
      builders.push_back(NewBackupBuilder(options_.plan.backup,
                                          static_cast<uint64_t>(layout.region_keys[r]),
                                          layout.rates.requested_fprs[r]));
    }
    Router router(layout.table, tolerance_);
    const size_t buckets = census_.records.buckets();
    for (size_t bucket = 0; bucket < buckets; ++bucket) {
      PLBF_RETURN_IF_ERROR(control_.Reached(BuildPhase::kFill, Fraction(bucket, buckets)));
      PLBF_ASSIGN_OR_RETURN(const std::vector<Record> records, census_.records.ReadBucket(bucket));
      router.Route(records, [&](KeyHash hash, uint32_t region) { builders[region]->Add(hash); });
    }

    // The caller's scores stay required even if unused, or a rebuild could break its queries.
    Filter filter = {.key_count = census_.distinct_keys,
                     .expected_fpr = layout.rates.expected_fpr,
                     .scoring = by_caller_ ? Scoring::kCaller : Scoring::kNone,
                     .score_tolerance = tolerance_,
                     .table = layout.table};
    if (model_ && layout.table.learned()) {
      filter.scoring = Scoring::kBuiltIn;
      filter.model = model_;
    }
    for (size_t r = 0; r < builders.size(); ++r) {
      filter.regions.push_back(
          {static_cast<uint64_t>(layout.region_keys[r]), std::exchange(builders[r], {})->Finish()});
    }
    return filter;
  }

  const BuildOptions& options_;
  bool by_caller_;
  double tolerance_;
  std::optional<NgramModel> model_;
  Census census_;
  const BuildControl& control_;
};

void AdviseOnScoring(const Upload& upload, BuiltFilter& built) {
  if (built.filter.scoring != Scoring::kNone || built.filter.key_count == 0) return;
  if (upload.has_scores()) {
    built.warnings = {"the scores are unused: learning needs non-keys, or their histogram"};
  } else if (upload.scoring() == Scoring::kBuiltIn) {
    built.warnings = {upload.non_key_count() < kAmpleNonKeys
                          ? "no model pays for itself here; more examples of non-keys would shrink "
                            "the filter, if they look unlike the keys"
                          : "no model pays for itself here, so the filter has none"};
  }
}

}  // namespace

absl::StatusOr<BuiltFilter> BuildFilter(const Upload& upload, const BuildControl& control) {
  std::optional<NgramModel> model;
  if (upload.scoring() == Scoring::kBuiltIn) {
    PLBF_ASSIGN_OR_RETURN(model, ChooseModel(upload, control));
  }
  PLBF_ASSIGN_OR_RETURN(Census census, TakeCensus(upload, model, control));
  PLBF_ASSIGN_OR_RETURN(BuiltFilter built,
                        Assembly(upload, std::move(model), std::move(census), control).Run());
  AdviseOnScoring(upload, built);
  AdviseOnSegments(upload.options().plan, upload.options().non_key_histogram.size(),
                   built.warnings);
  return built;
}

}  // namespace plbf
