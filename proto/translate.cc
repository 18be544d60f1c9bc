#include "proto/translate.h"

#include <cstddef>
#include <string>

#include "core/filter/option_tables.h"
#include "core/keys/key_rules.h"
#include "core/keys/names.h"
#include "core/status/status.h"
#include "plbf/analysis.h"
#include "proto/fields.h"

namespace plbf {
namespace {

template <typename Proto, typename Result>
Proto MessageOf(const Result& result) {
  Proto proto;
  fields::Write(kFieldsOf<Result>, result, proto);
  return proto;
}

template <typename Result>
Result ResultOf(const fields::Message& proto) {
  Result result;
  fields::Read(kFieldsOf<Result>, proto, result).IgnoreError();  // The server may be newer.
  return result;
}

}  // namespace

absl::StatusOr<v1::PlanOptions> ToProto(const PlanOptions& options) {
  // The message can hold only one, and neither may be dropped silently.
  if (options.fpr && options.bytes) {
    return InvalidArgument("fpr and bytes are both set; give one target");
  }
  v1::PlanOptions proto;
  fields::Write(kPlanOptionTable, options, proto);
  return proto;
}

absl::StatusOr<PlanOptions> FromProto(const v1::PlanOptions& options) {
  PlanOptions ours;
  PLBF_RETURN_IF_ERROR(fields::Read(kPlanOptionTable, options, ours));
  return ours;
}

v1::ShrinkOptions ToProto(const ShrinkOptions& options) {
  v1::ShrinkOptions proto;
  fields::Write(kShrinkOptionTable, options, proto);
  return proto;
}

absl::StatusOr<ShrinkOptions> FromProto(const v1::ShrinkOptions& options) {
  ShrinkOptions ours;
  PLBF_RETURN_IF_ERROR(fields::Read(kShrinkOptionTable, options, ours));
  return ours;
}

absl::StatusOr<v1::BuildOptions> ToProto(const BuildOptions& options) {
  v1::BuildOptions proto;
  PLBF_ASSIGN_OR_RETURN(*proto.mutable_plan(), ToProto(options.plan));

  // Checked here, since gRPC fails without a word on a string that is not UTF-8.
  PLBF_RETURN_IF_ERROR(ValidateModelId(options.model_id));
  for (const std::string& source : options.drop_sources) {
    PLBF_RETURN_IF_ERROR(ValidateName("source", source));
    proto.add_drop_sources(source);
  }
  fields::Write(kBuildOptionTable, options, proto);
  *proto.mutable_shrink() = ToProto(options.shrink);
  proto.mutable_non_key_histogram()->Add(options.non_key_histogram.begin(),
                                         options.non_key_histogram.end());
  return proto;
}

absl::StatusOr<BuildOptions> FromProto(const v1::BuildOptions& options) {
  const auto& histogram = options.non_key_histogram();
  BuildOptions ours = {
      .non_key_histogram = {histogram.begin(), histogram.end()},
      .drop_sources = {options.drop_sources().begin(), options.drop_sources().end()}};
  PLBF_ASSIGN_OR_RETURN(ours.plan, FromProto(options.plan()));
  PLBF_ASSIGN_OR_RETURN(ours.shrink, FromProto(options.shrink()));
  PLBF_RETURN_IF_ERROR(fields::Read(kBuildOptionTable, options, ours));
  return ours;
}

v1::Histogram ToProto(const Histogram& histogram) { return MessageOf<v1::Histogram>(histogram); }
Histogram FromProto(const v1::Histogram& histogram) { return ResultOf<Histogram>(histogram); }

v1::Plan ToProto(const Plan& plan) { return MessageOf<v1::Plan>(plan); }
Plan FromProto(const v1::Plan& plan) { return ResultOf<Plan>(plan); }

v1::Analysis ToProto(const Analysis& analysis) { return MessageOf<v1::Analysis>(analysis); }
Analysis FromProto(const v1::Analysis& analysis) { return ResultOf<Analysis>(analysis); }

v1::Source ToProto(const SourceInfo& source) { return MessageOf<v1::Source>(source); }

SourceInfo FromProto(const v1::Source& source) { return ResultOf<SourceInfo>(source); }

v1::SourceChange ToProto(const SourceChange& change) { return MessageOf<v1::SourceChange>(change); }

SourceChange FromProto(const v1::SourceChange& change) { return ResultOf<SourceChange>(change); }

v1::Explanation ToProto(const Explanation& explanation) {
  return MessageOf<v1::Explanation>(explanation);
}

Explanation FromProto(const v1::Explanation& explanation) {
  return ResultOf<Explanation>(explanation);
}

// Every query has a position, so these two avoid the cost of reflection.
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

v1::KeyType ToProto(KeyType type) {
  return static_cast<v1::KeyType>(fields::NumberOf(type, *v1::KeyType_descriptor()));
}

KeyType FromProto(v1::KeyType type) {
  return fields::ValueOf<KeyType>(type, *v1::KeyType_descriptor()).value_or(KeyType::kBytes);
}

v1::Filter ToProto(const FilterInfo& filter) {
  if (filter.damage.empty()) return MessageOf<v1::Filter>(filter);
  v1::Filter proto;
  proto.set_name(filter.name);
  proto.set_version(filter.version);
  proto.set_damage(filter.damage);
  return proto;
}

FilterInfo FromProto(const v1::Filter& filter) { return ResultOf<FilterInfo>(filter); }

v1::Version ToProto(const VersionInfo& version) { return MessageOf<v1::Version>(version); }
VersionInfo FromProto(const v1::Version& version) { return ResultOf<VersionInfo>(version); }

v1::Build ToProto(const BuildInfo& build) {
  auto proto = MessageOf<v1::Build>(build);
  if (build.error.ok()) return proto;
  proto.mutable_error()->set_code(build.error.raw_code());
  proto.mutable_error()->set_message(std::string(build.error.message()));
  return proto;
}

BuildInfo FromProto(const v1::Build& build) {
  auto ours = ResultOf<BuildInfo>(build);
  ours.error = {static_cast<absl::StatusCode>(build.error().code()), build.error().message()};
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
