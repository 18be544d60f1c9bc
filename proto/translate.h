// Between the protobuf messages and our own types: the one place where both are known.

#ifndef PLBF_PROTO_TRANSLATE_H_
#define PLBF_PROTO_TRANSLATE_H_

#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "core/keys/key_batch.h"
#include "plbf/analysis.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"
#include "plbf/query.h"
#include "plbf/v1/keys.pb.h"
#include "plbf/v1/plan.pb.h"
#include "plbf/v1/query_service.pb.h"
#include "plbf/v1/resources.pb.h"

namespace plbf {

// The most that either side accepts in one message.
inline constexpr int kMaxMessageBytes = 32 << 20;

// Requests. An enum value that is unknown here is refused; ranges are for core to check.
absl::StatusOr<v1::PlanOptions> ToProto(const PlanOptions& options);
absl::StatusOr<PlanOptions> FromProto(const v1::PlanOptions& options);
v1::ShrinkOptions ToProto(const ShrinkOptions& options);
absl::StatusOr<ShrinkOptions> FromProto(const v1::ShrinkOptions& options);
absl::StatusOr<v1::BuildOptions> ToProto(const BuildOptions& options);
absl::StatusOr<BuildOptions> FromProto(const v1::BuildOptions& options);
v1::Histogram ToProto(const Histogram& histogram);
Histogram FromProto(const v1::Histogram& histogram);

// Results. An enum value from a newer server becomes the type's default.
v1::Plan ToProto(const Plan& plan);
Plan FromProto(const v1::Plan& plan);
v1::KeyType ToProto(KeyType type);
KeyType FromProto(v1::KeyType type);
v1::Filter ToProto(const FilterInfo& filter);
FilterInfo FromProto(const v1::Filter& filter);
v1::Analysis ToProto(const Analysis& analysis);
Analysis FromProto(const v1::Analysis& analysis);
v1::Position ToProto(Position position);
Position FromProto(const v1::Position& position);
v1::Source ToProto(const SourceInfo& source);
SourceInfo FromProto(const v1::Source& source);

v1::SourceChange ToProto(const SourceChange& change);
SourceChange FromProto(const v1::SourceChange& change);

v1::Explanation ToProto(const Explanation& explanation);
Explanation FromProto(const v1::Explanation& explanation);

v1::Version ToProto(const VersionInfo& version);
VersionInfo FromProto(const v1::Version& version);
v1::Build ToProto(const BuildInfo& build);
BuildInfo FromProto(const v1::Build& build);

// A view of a batch in either form, valid while `batch` and `keys` are unchanged.
absl::StatusOr<KeyBatch> ViewOf(const v1::KeyBatch& batch, std::vector<std::string_view>& keys);

}  // namespace plbf

#endif  // PLBF_PROTO_TRANSLATE_H_
