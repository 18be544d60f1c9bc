#ifndef PLBF_CORE_FILTER_UPLOAD_H_
#define PLBF_CORE_FILTER_UPLOAD_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/key_spool.h"
#include "core/filter/scratch.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"
#include "core/keys/levels.h"
#include "plbf/build.h"

namespace plbf {

// The input of one build. Each batch is validated as it arrives, so that bad input is rejected
// while its sender is still connected. After a failure the upload must be discarded.
class Upload {
 public:
  static absl::StatusOr<Upload> Open(BuildOptions options, const ScratchFactory& new_scratch);

  // The keys that follow belong to this source. Keys before the first call belong to "default".
  absl::Status StartSource(std::string_view name);

  absl::Status AddKeys(KeyBatch batch);
  // A batch of scores without keys stands for as many distinct non-keys.
  absl::Status AddNonKeys(KeyBatch batch);

  // Adds non-keys that were queried, and on which the plan must hold by themselves. Each must also
  // be given to AddNonKeys().
  absl::Status AddLiveNonKeys(KeyBatch batch);

  const BuildOptions& options() const { return options_; }
  const KeyRules& rules() const { return rules_; }

  // The key type, ignore_case and the number of segments stay as they were.
  void set_options(BuildOptions options);

  // The sources that the upload replaces.
  std::vector<std::string> sources() const;
  // The index in sources() of a run of keys().
  size_t SourceOfRun(size_t run) const { return run_sources_[run]; }
  // These hold canonical forms.
  const KeySpool& keys() const { return keys_; }
  const KeySpool& non_keys() const { return non_keys_; }
  const KeySpool& live_non_keys() const { return live_non_keys_; }
  // For each segment, the number of non-keys that came as a histogram or as scores without keys.
  const std::vector<uint64_t>& score_only_non_keys() const { return score_only_non_keys_; }
  // The number of non-keys sent, including duplicates and excluding the histogram.
  uint64_t non_key_count() const { return non_key_count_; }

  // The number of non-keys that are not of the key type.
  uint64_t malformed_non_keys() const { return malformed_non_keys_; }
  // The levels of the keys, if the key type is hierarchical.
  const LevelSet& key_levels() const { return key_levels_; }

  bool has_scores() const { return has_scores_.value_or(false); }
  // The kind of filter that this input can make.
  Scoring scoring() const;

 private:
  Upload(BuildOptions options, KeySpool keys, KeySpool non_keys);

  absl::Status CheckScoresAgree(KeyBatch batch);

  BuildOptions options_;
  KeyRules rules_ = KeyRules::Of(options_);
  KeySpool keys_;
  std::vector<std::string> sources_;
  size_t source_ = 0;
  std::vector<size_t> run_sources_;
  KeySpool non_keys_;
  KeySpool live_non_keys_{NewMemoryScratch()};
  std::vector<uint64_t> score_only_non_keys_;
  uint64_t non_key_count_ = 0;
  uint64_t malformed_non_keys_ = 0;
  LevelSet key_levels_;
  std::optional<bool> has_scores_;  // Set by the histogram, or else by the first batch.
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_UPLOAD_H_
