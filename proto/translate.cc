#include "proto/translate.h"

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "core/filter/option_tables.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "plbf/analysis.h"
#include "proto/option_fields.h"

namespace plbf {
namespace {

// The first pair is the default, which "unspecified" stands for.
template <typename Ours, typename Wire, size_t kSize>
struct EnumMap {
  Wire ToWire(Ours value) const {
    for (const auto& [ours, wire] : pairs) {
      if (ours == value) return wire;
    }
    return {};
  }

  Ours OrDefault(Wire value) const {
    for (const auto& [ours, wire] : pairs) {
      if (wire == value) return ours;
    }
    return pairs[0].first;
  }

  std::array<std::pair<Ours, Wire>, kSize> pairs;
};

constexpr EnumMap<Algorithm, v1::Algorithm, 4> kAlgorithms = {
    {{{Algorithm::kFastSharp, v1::ALGORITHM_FAST_SHARP},
      {Algorithm::kFastPlusPlus, v1::ALGORITHM_FAST_PP},
      {Algorithm::kFast, v1::ALGORITHM_FAST},
      {Algorithm::kPlbf, v1::ALGORITHM_PLBF}}}};
constexpr EnumMap<Order, v1::Order, 3> kOrders = {{{{Order::kAuto, v1::ORDER_AUTO},
                                                    {Order::kScore, v1::ORDER_SCORE},
                                                    {Order::kRatio, v1::ORDER_RATIO}}}};
constexpr EnumMap<Scoring, v1::Scoring, 3> kScorings = {
    {{{Scoring::kNone, v1::SCORING_NONE},
      {Scoring::kCaller, v1::SCORING_CALLER},
      {Scoring::kBuiltIn, v1::SCORING_BUILT_IN}}}};
constexpr EnumMap<KeyType, v1::KeyType, 5> kKeyTypes = {{{{KeyType::kBytes, v1::KEY_TYPE_BYTES},
                                                          {KeyType::kDomain, v1::KEY_TYPE_DOMAIN},
                                                          {KeyType::kUrl, v1::KEY_TYPE_URL},
                                                          {KeyType::kIp, v1::KEY_TYPE_IP},
                                                          {KeyType::kHex, v1::KEY_TYPE_HEX}}}};
// A build that release 0.1 stored says nothing, and had no re-plans.
constexpr EnumMap<Replan, v1::Replan, 2> kReplans = {
    {{{Replan::kOff, v1::REPLAN_OFF}, {Replan::kAuto, v1::REPLAN_AUTO}}}};

constexpr EnumMap<BuildState, v1::Build::State, 5> kStates = {
    {{{BuildState::kQueued, v1::Build::QUEUED},
      {BuildState::kRunning, v1::Build::RUNNING},
      {BuildState::kSucceeded, v1::Build::SUCCEEDED},
      {BuildState::kFailed, v1::Build::FAILED},
      {BuildState::kCancelled, v1::Build::CANCELLED}}}};
constexpr EnumMap<BuildPhase, v1::Build::Phase, 5> kPhases = {
    {{{BuildPhase::kQueue, v1::Build::QUEUE},
      {BuildPhase::kTrain, v1::Build::TRAIN},
      {BuildPhase::kPlan, v1::Build::PLAN},
      {BuildPhase::kFill, v1::Build::FILL},
      {BuildPhase::kPersist, v1::Build::PERSIST}}}};

using RegionProtos = google::protobuf::RepeatedPtrField<v1::Region>;
using TimePoint = std::chrono::system_clock::time_point;

template <typename Repeated>
auto ToVector(const Repeated& values) {
  return std::vector<typename Repeated::value_type>(values.begin(), values.end());
}

void SetRegions(const std::vector<Region>& regions, RegionProtos& protos) {
  for (const Region& region : regions) {
    v1::Region& proto = *protos.Add();
    for (const ScoreRange& range : region.score_ranges) {
      v1::ScoreRange& range_proto = *proto.add_score_ranges();
      range_proto.set_low(range.low);
      range_proto.set_high(range.high);
    }
    proto.set_fpr(region.fpr);
    proto.set_key_share(region.key_share);
    proto.set_backup_bits(region.backup_bits);
  }
}

std::vector<Region> RegionsOf(const RegionProtos& protos) {
  std::vector<Region> regions;
  for (const v1::Region& proto : protos) {
    regions.push_back(
        {.fpr = proto.fpr(), .key_share = proto.key_share(), .backup_bits = proto.backup_bits()});
    for (const v1::ScoreRange& range : proto.score_ranges()) {
      regions.back().score_ranges.push_back({range.low(), range.high()});
    }
  }
  return regions;
}

void SetTime(TimePoint time, google::protobuf::Timestamp& proto) {
  const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
  proto.set_seconds(seconds.time_since_epoch().count());
  proto.set_nanos(static_cast<int32_t>(std::chrono::nanoseconds(time - seconds).count()));
}

TimePoint TimeOf(const google::protobuf::Timestamp& proto) {
  return TimePoint(std::chrono::duration_cast<TimePoint::duration>(
      std::chrono::seconds(proto.seconds()) + std::chrono::nanoseconds(proto.nanos())));
}

}  // namespace

absl::StatusOr<v1::PlanOptions> ToProto(const PlanOptions& options) {
  // The message can hold only one, and neither may be dropped silently.
  if (options.fpr && options.bytes) {
    return InvalidArgument("fpr and bytes are both set; give one target");
  }
  v1::PlanOptions proto;
  SetOptionFields(kPlanOptionTable, options, proto);
  return proto;
}

absl::StatusOr<PlanOptions> FromProto(const v1::PlanOptions& options) {
  PlanOptions ours;
  PLBF_RETURN_IF_ERROR(GetOptionFields(kPlanOptionTable, options, ours));
  return ours;
}

v1::ShrinkOptions ToProto(const ShrinkOptions& options) {
  v1::ShrinkOptions proto;
  SetOptionFields(kShrinkOptionTable, options, proto);
  return proto;
}

absl::StatusOr<ShrinkOptions> FromProto(const v1::ShrinkOptions& options) {
  ShrinkOptions ours;
  PLBF_RETURN_IF_ERROR(GetOptionFields(kShrinkOptionTable, options, ours));
  return ours;
}

absl::StatusOr<v1::BuildOptions> ToProto(const BuildOptions& options) {
  v1::BuildOptions proto;
  PLBF_ASSIGN_OR_RETURN(*proto.mutable_plan(), ToProto(options.plan));

  // Checked here, since gRPC fails without a word on a string that is not UTF-8.
  PLBF_RETURN_IF_ERROR(ValidateModelId(options.model_id));
  SetOptionFields(kBuildOptionTable, options, proto);
  if (options.shrink != ShrinkOptions()) *proto.mutable_shrink() = ToProto(options.shrink);
  proto.mutable_non_key_histogram()->Add(options.non_key_histogram.begin(),
                                         options.non_key_histogram.end());
  return proto;
}

absl::StatusOr<BuildOptions> FromProto(const v1::BuildOptions& options) {
  BuildOptions ours = {.non_key_histogram = ToVector(options.non_key_histogram())};
  PLBF_ASSIGN_OR_RETURN(ours.plan, FromProto(options.plan()));
  PLBF_ASSIGN_OR_RETURN(ours.shrink, FromProto(options.shrink()));
  PLBF_RETURN_IF_ERROR(GetOptionFields(kBuildOptionTable, options, ours));
  return ours;
}

v1::Histogram ToProto(const Histogram& histogram) {
  v1::Histogram proto;
  proto.mutable_keys()->Add(histogram.keys.begin(), histogram.keys.end());
  proto.mutable_non_keys()->Add(histogram.non_keys.begin(), histogram.non_keys.end());
  return proto;
}

Histogram FromProto(const v1::Histogram& histogram) {
  return {ToVector(histogram.keys()), ToVector(histogram.non_keys())};
}

v1::Plan ToProto(const Plan& plan) {
  v1::Plan proto;
  proto.set_algorithm(kAlgorithms.ToWire(plan.algorithm));
  proto.set_order(kOrders.ToWire(plan.order));
  proto.set_segments(plan.segments);
  SetRegions(plan.regions, *proto.mutable_regions());
  proto.set_expected_fpr(plan.expected_fpr);
  proto.set_backup_bits(plan.backup_bits);
  proto.set_unlearned_fpr(plan.unlearned_fpr);
  proto.set_unlearned_bits(plan.unlearned_bits);
  proto.set_plan_seconds(plan.plan_seconds);
  proto.mutable_warnings()->Add(plan.warnings.begin(), plan.warnings.end());
  return proto;
}

Plan FromProto(const v1::Plan& plan) {
  return {.algorithm = kAlgorithms.OrDefault(plan.algorithm()),
          .order = kOrders.OrDefault(plan.order()),
          .segments = plan.segments(),
          .regions = RegionsOf(plan.regions()),
          .expected_fpr = plan.expected_fpr(),
          .backup_bits = plan.backup_bits(),
          .unlearned_fpr = plan.unlearned_fpr(),
          .unlearned_bits = plan.unlearned_bits(),
          .plan_seconds = plan.plan_seconds(),
          .warnings = ToVector(plan.warnings())};
}

v1::Analysis ToProto(const Analysis& analysis) {
  v1::Analysis proto;
  *proto.mutable_filter() = ToProto(analysis.filter);
  *proto.mutable_histogram() = ToProto(analysis.histogram);
  for (const SizeAtRate& size : analysis.sizes) {
    v1::Analysis::SizeAtRate& entry = *proto.add_sizes();
    entry.set_fpr(size.fpr);
    entry.set_bytes(size.bytes);
  }
  return proto;
}

Analysis FromProto(const v1::Analysis& analysis) {
  Analysis result = {FromProto(analysis.filter()), FromProto(analysis.histogram())};
  for (const auto& size : analysis.sizes()) result.sizes.push_back({size.fpr(), size.bytes()});
  return result;
}

v1::Position ToProto(Position position) {
  v1::Position proto;
  proto.set_filter_id(position.filter_id);
  proto.set_offset(position.offset);
  proto.set_sequence(position.sequence);
  proto.set_origin(position.origin);
  proto.set_allowlist_revision(position.allowlist_revision);
  return proto;
}

Position FromProto(const v1::Position& position) {
  return {position.filter_id(), position.offset(), position.sequence(), position.origin(),
          position.allowlist_revision()};
}

v1::KeyType ToProto(KeyType type) { return kKeyTypes.ToWire(type); }

KeyType FromProto(v1::KeyType type) { return kKeyTypes.OrDefault(type); }

v1::Filter ToProto(const FilterInfo& filter) {
  v1::Filter proto;
  proto.set_name(filter.name);
  proto.set_version(filter.version);
  proto.set_damage(filter.damage);
  if (!filter.damage.empty()) return proto;
  proto.set_key_count(filter.key_count);
  proto.set_size_bytes(filter.size_bytes);
  proto.set_model_bytes(filter.model_bytes);
  proto.set_expected_fpr(filter.expected_fpr);
  proto.set_scoring(kScorings.ToWire(filter.scoring));
  proto.set_score_tolerance(filter.score_tolerance);
  SetRegions(filter.regions, *proto.mutable_regions());
  proto.set_model_id(filter.model_id);
  proto.set_ignore_case(filter.ignore_case);
  proto.set_stray_key_count(filter.stray_key_count);
  proto.set_pending_changes(filter.pending_changes);
  proto.set_max_pending_changes(filter.max_pending_changes);
  proto.set_has_records(filter.has_records);
  *proto.mutable_position() = ToProto(filter.position);
  if (filter.live) {
    proto.mutable_live()->set_observed_fpr(filter.live->observed_fpr);
    proto.mutable_live()->set_blind_share(filter.live->blind_share);
  }
  if (filter.target_fpr) proto.set_target_fpr(*filter.target_fpr);
  proto.set_worst_fpr(filter.worst_fpr);
  if (filter.measured_fpr) proto.set_measured_fpr(*filter.measured_fpr);
  proto.set_measured_non_keys(filter.measured_non_keys);
  proto.set_replan(kReplans.ToWire(filter.replan));
  proto.set_replan_count(filter.replan_count);
  proto.set_cautious(filter.cautious);
  proto.set_learn_from_traffic(filter.learn_from_traffic);
  proto.set_rate_warning(filter.rate_warning);
  proto.set_min_keys(filter.min_keys);
  proto.set_min_keys_percent(filter.min_keys_percent);
  proto.set_last_full_version(filter.last_full_version);
  proto.set_shrink_warning(filter.shrink_warning);
  proto.set_allowlist_size(filter.allowlist_size);
  proto.set_key_type(ToProto(filter.key_type));
  return proto;
}

FilterInfo FromProto(const v1::Filter& filter) {
  const LiveRate live = {filter.live().observed_fpr(), filter.live().blind_share()};
  return {.name = filter.name(),
          .version = filter.version(),
          .damage = filter.damage(),
          .key_count = filter.key_count(),
          .size_bytes = filter.size_bytes(),
          .model_bytes = filter.model_bytes(),
          .expected_fpr = filter.expected_fpr(),
          .scoring = kScorings.OrDefault(filter.scoring()),
          .score_tolerance = filter.score_tolerance(),
          .regions = RegionsOf(filter.regions()),
          .model_id = filter.model_id(),
          .ignore_case = filter.ignore_case(),
          .stray_key_count = filter.stray_key_count(),
          .pending_changes = filter.pending_changes(),
          .max_pending_changes = filter.max_pending_changes(),
          .has_records = filter.has_records(),
          .position = FromProto(filter.position()),
          .live = filter.has_live() ? std::optional(live) : std::nullopt,
          .target_fpr = filter.has_target_fpr() ? std::optional(filter.target_fpr()) : std::nullopt,
          .worst_fpr = filter.worst_fpr(),
          .measured_fpr =
              filter.has_measured_fpr() ? std::optional(filter.measured_fpr()) : std::nullopt,
          .measured_non_keys = filter.measured_non_keys(),
          .replan = kReplans.OrDefault(filter.replan()),
          .replan_count = filter.replan_count(),
          .cautious = filter.cautious(),
          .learn_from_traffic = filter.learn_from_traffic(),
          .rate_warning = filter.rate_warning(),
          .min_keys = filter.min_keys(),
          .min_keys_percent = filter.min_keys_percent(),
          .last_full_version = filter.last_full_version(),
          .shrink_warning = filter.shrink_warning(),
          .allowlist_size = filter.allowlist_size(),
          .key_type = FromProto(filter.key_type())};
}

v1::Version ToProto(const VersionInfo& version) {
  v1::Version proto;
  proto.set_version(version.version);
  proto.set_serving(version.serving);
  SetTime(version.create_time, *proto.mutable_create_time());
  proto.set_key_count(version.key_count);
  proto.set_snapshot_bytes(version.snapshot_bytes);
  proto.set_expected_fpr(version.expected_fpr);
  proto.set_model_id(version.model_id);
  proto.set_pending_changes(version.pending_changes);
  proto.set_has_records(version.has_records);
  return proto;
}

VersionInfo FromProto(const v1::Version& version) {
  return {.version = version.version(),
          .serving = version.serving(),
          .create_time = TimeOf(version.create_time()),
          .key_count = version.key_count(),
          .snapshot_bytes = version.snapshot_bytes(),
          .expected_fpr = version.expected_fpr(),
          .model_id = version.model_id(),
          .pending_changes = version.pending_changes(),
          .has_records = version.has_records()};
}

v1::Build ToProto(const BuildInfo& build) {
  v1::Build proto;
  proto.set_id(build.id);
  proto.set_filter(build.filter);
  proto.set_state(kStates.ToWire(build.state));
  proto.set_phase(kPhases.ToWire(build.phase));
  proto.set_progress(build.progress);
  SetTime(build.create_time, *proto.mutable_create_time());
  if (build.end_time) SetTime(*build.end_time, *proto.mutable_end_time());
  if (!build.error.ok()) {
    proto.mutable_error()->set_code(build.error.raw_code());
    proto.mutable_error()->set_message(std::string(build.error.message()));
  }
  if (build.result) *proto.mutable_result() = ToProto(*build.result);
  proto.mutable_warnings()->Add(build.warnings.begin(), build.warnings.end());
  return proto;
}

BuildInfo FromProto(const v1::Build& build) {
  BuildInfo ours = {
      .id = build.id(),
      .filter = build.filter(),
      .state = kStates.OrDefault(build.state()),
      .phase = kPhases.OrDefault(build.phase()),
      .progress = build.progress(),
      .create_time = TimeOf(build.create_time()),
      .error = {static_cast<absl::StatusCode>(build.error().code()), build.error().message()},
      .warnings = ToVector(build.warnings())};
  if (build.has_end_time()) ours.end_time = TimeOf(build.end_time());
  if (build.has_result()) ours.result = FromProto(build.result());
  return ours;
}

absl::StatusOr<KeyBatch> ViewOf(const v1::KeyBatch& batch, std::vector<std::string_view>& keys) {
  const bool has_keys = !batch.keys().empty();
  const bool has_text = !batch.text().empty();
  if ((has_keys && has_text) || (batch.has_packed() && (has_keys || has_text))) {
    return InvalidArgument("{} and {} are both set; send a batch in one form",
                           has_keys ? "keys" : "text", batch.has_packed() ? "packed" : "text");
  }
  if (batch.has_packed()) {
    const auto& lengths = batch.packed().lengths();
    PLBF_RETURN_IF_ERROR(UnpackKeys(batch.packed().data(),
                                    {lengths.data(), static_cast<size_t>(lengths.size())}, keys));
  } else {
    const auto& list = has_text ? batch.text() : batch.keys();
    keys.assign(list.begin(), list.end());
  }
  return KeyBatch{keys, {batch.scores().data(), static_cast<size_t>(batch.scores_size())}};
}

}  // namespace plbf
