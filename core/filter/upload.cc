#include "core/filter/upload.h"

#include <algorithm>
#include <utility>

#include "core/filter/names.h"
#include "core/filter/snapshot.h"
#include "core/keys/listing.h"
#include "core/keys/names.h"
#include "core/plan/options.h"
#include "core/plan/segments.h"
#include "core/status/status.h"

namespace plbf {
namespace {

absl::Status CheckScoresAllowed(const BuildOptions& options) {
  const KeyRules rules = KeyRules::Of(options);
  if (rules.traits().hierarchy != nullptr) {
    return InvalidArgument(
        "scores cannot be used with key_type {}: a query also looks up its parents, and its score "
        "says nothing about theirs. Leave out the scores (--score-column none), or use key_type "
        "bytes",
        NameOf(rules.key_type));
  }
  if (!options.learn_from_traffic) return absl::OkStatus();
  return InvalidArgument(
      "learn_from_traffic trains the built-in model, so it cannot be used with scores; re-planning "
      "works without it");
}

}  // namespace

absl::StatusOr<Upload> Upload::Open(BuildOptions options, const ScratchFactory& new_scratch) {
  PLBF_RETURN_IF_ERROR(ValidatePlanOptions(options.plan, options.non_key_histogram.size()));
  if (!IsScore(options.score_tolerance)) {
    return InvalidArgument("score_tolerance is {}; it must be from 0 to 1",
                           options.score_tolerance);
  }
  PLBF_RETURN_IF_ERROR(ValidateModelId(options.model_id));
  if (options.drop_sources.size() > kMaxSources + 1)
    return InvalidArgument("drop_sources has {} names; a filter has at most {} sources",
                           options.drop_sources.size(), kMaxSources + 1);
  for (const std::string& source : options.drop_sources)
    PLBF_RETURN_IF_ERROR(ValidateName("source", source));
  if (options.learn_from_traffic && options.forget_traffic)
    return InvalidArgument(
        "learn_from_traffic and forget_traffic are both set; to start a new sample, use reset");
  if (options.key_type == KeyType::kBytes) options.key_type.reset();  // It is the default.
  if (options.key_type && options.ignore_case) {
    return InvalidArgument(
        "ignore_case cannot be used with key_type {}, which has its own rules for letter case",
        NameOf(*options.key_type));
  }
  if (!options.non_key_histogram.empty()) PLBF_RETURN_IF_ERROR(CheckScoresAllowed(options));
  const uint64_t min_bytes = SnapshotOverhead(RegionTable(), 0, KeyRules::Of(options));
  if (options.plan.bytes && *options.plan.bytes < min_bytes) {
    return InvalidArgument("bytes is {}, but the minimum size is {} bytes", *options.plan.bytes,
                           min_bytes);
  }
  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> keys, new_scratch());
  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> non_keys, new_scratch());
  return Upload(std::move(options), KeySpool(std::move(keys)), KeySpool(std::move(non_keys)));
}

Upload::Upload(BuildOptions options, KeySpool keys, KeySpool non_keys)
    : options_(std::move(options)),
      keys_(std::move(keys)),
      non_keys_(std::move(non_keys)),
      score_only_non_keys_(options_.non_key_histogram) {
  if (!score_only_non_keys_.empty()) has_scores_ = true;
  score_only_non_keys_.resize(SegmentCount(options_.plan, score_only_non_keys_.size()));
}

void Upload::set_options(BuildOptions options) {
  options.key_type = options_.key_type;
  options.ignore_case = options_.ignore_case;
  options.plan.segments = options_.plan.segments;
  options_ = std::move(options);
  rules_ = KeyRules::Of(options_);
}

std::vector<std::string> Upload::sources() const {
  if (sources_.empty() && !options_.no_keys) return {std::string(kDefaultSource)};
  return sources_;
}

absl::Status Upload::StartSource(std::string_view name) {
  PLBF_RETURN_IF_ERROR(ValidateName("source", name));
  if (options_.no_keys) return InvalidArgument("no_keys is set, but the upload has a source");
  if (name == kAddedSource) {
    return InvalidArgument(
        "a build cannot replace the source 'added', which holds the keys from `plbf add`; choose "
        "another name");
  }
  source_ = std::ranges::find(sources_, name) - sources_.begin();
  if (source_ == kMaxSources)
    return InvalidArgument("the upload has more than {} sources, which is the limit", kMaxSources);
  if (source_ == sources_.size()) sources_.emplace_back(name);
  keys_.EndRun();
  return absl::OkStatus();
}

absl::Status Upload::AddKeys(KeyBatch batch) {
  PLBF_RETURN_IF_ERROR(WithContext("keys", ValidateBatch(batch, keys_.key_count())));
  if (batch.keys.empty()) return absl::OkStatus();
  if (sources_.empty()) PLBF_RETURN_IF_ERROR(StartSource(kDefaultSource));
  PLBF_RETURN_IF_ERROR(WithContext("keys", CheckScoresAgree(batch)));
  const CanonicalKeys canonical(batch, rules(), CanonicalKeys::kEntries);
  PLBF_RETURN_IF_ERROR(WithContext("keys", canonical.CheckEntries(keys_.key_count())));
  if (const Hierarchy* hierarchy = rules().traits().hierarchy) {
    for (const std::string_view key : canonical.batch().keys)
      key_levels_.Add(hierarchy->level_of(key));
  }
  PLBF_RETURN_IF_ERROR(keys_.Append(canonical.batch()));
  run_sources_.resize(keys_.runs(), source_);
  return absl::OkStatus();
}

absl::Status Upload::AddNonKeys(KeyBatch batch) {
  if (batch.keys.empty() && batch.scores.empty()) return absl::OkStatus();
  if (!options_.non_key_histogram.empty()) {
    return InvalidArgument("non_keys and non_key_histogram are both given; send one of them");
  }
  PLBF_RETURN_IF_ERROR(WithContext("non_keys", batch.keys.empty()
                                                   ? ValidateScores(batch.scores, non_key_count_)
                                                   : ValidateBatch(batch, non_key_count_)));
  PLBF_RETURN_IF_ERROR(WithContext("non_keys", CheckScoresAgree(batch)));
  if (!batch.keys.empty()) {
    non_key_count_ += batch.keys.size();
    const CanonicalKeys canonical(batch, rules(), CanonicalKeys::kQueries);
    malformed_non_keys_ += canonical.malformed().size();
    return non_keys_.Append(canonical.batch());
  }
  non_key_count_ += batch.scores.size();
  for (const double score : batch.scores) {
    ++score_only_non_keys_[SegmentOf(score, score_only_non_keys_.size())];
  }
  return absl::OkStatus();
}

absl::Status Upload::AddLiveNonKeys(KeyBatch batch) {
  return live_non_keys_.Append(CanonicalKeys(batch, rules(), CanonicalKeys::kQueries).batch());
}

Scoring Upload::scoring() const {
  if (non_key_count_ == 0 && options_.non_key_histogram.empty()) return Scoring::kNone;
  return has_scores() ? Scoring::kCaller : Scoring::kBuiltIn;
}

absl::Status Upload::CheckScoresAgree(KeyBatch batch) {
  const bool has_scores = !batch.scores.empty();
  if (has_scores) PLBF_RETURN_IF_ERROR(CheckScoresAllowed(options_));
  if (has_scores_.value_or(has_scores) == has_scores) {
    has_scores_ = has_scores;
    return absl::OkStatus();
  }
  if (!options_.non_key_histogram.empty()) {
    return InvalidArgument(
        "scores are missing; with a histogram of non-keys, every key needs a score");
  }
  return InvalidArgument("{}; give a score with every key and every non-key, or with none of them",
                         has_scores ? "scores are given, but earlier entries had none"
                                    : "scores are missing, but earlier entries had them");
}

}  // namespace plbf
