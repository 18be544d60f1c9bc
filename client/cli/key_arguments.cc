#include "client/cli/key_arguments.h"

#include <string_view>

#include "client/cli/shared_options.h"
#include "client/cli/terminal.h"
#include "core/status/status.h"

namespace plbf {

void KeyArguments::Declare(Arguments& arguments, Scores scores) {
  arguments.Texts("KEY", keys_, "Put -- before keys that begin with a dash");
  arguments.Text("--keys", "FILE", file_, "Instead, the keys in this file");
  arguments.Check([this] { return keys_.empty() != file_.empty(); },
                  "give either keys or --keys FILE");
  if (scores == Scores::kTaken) {
    DeclareNumber(arguments, "--score", score_, "The score of each KEY, if the filter needs one");
    arguments.Exclude("--keys", "--score");
    arguments.Text("--model-id", "ID", model_id_, "Required if the filter was built with one");
  }
  DeclareKeyFileOptions(arguments, file_options_);
}

absl::Status KeyArguments::ForEachBatch(const std::function<absl::Status(KeyBatch)>& visit) {
  // Less than one message holds, so that a batch is one call.
  constexpr size_t kFullBytes = size_t{1} << 19;
  constexpr size_t kBytesBesideKey = sizeof(uint32_t) + sizeof(double);

  std::string text;
  std::vector<uint32_t> lengths;
  std::vector<double> scores;
  std::vector<std::string_view> keys;
  const auto flush = [&] {
    PLBF_RETURN_IF_ERROR(UnpackKeys(text, lengths, keys));
    PLBF_RETURN_IF_ERROR(visit({keys, scores, model_id_}));
    text.clear();
    lengths.clear();
    scores.clear();
    return absl::OkStatus();
  };
  const auto take = [&](const KeyRow& row) {
    text.append(*row.key);
    lengths.push_back(row.key->size());
    if (row.score) scores.push_back(*row.score);
    return text.size() + kBytesBesideKey * lengths.size() < kFullBytes ? absl::OkStatus() : flush();
  };

  for (const std::string& key : keys_) PLBF_RETURN_IF_ERROR(take({key, score_}));
  if (!file_.empty()) {
    PLBF_ASSIGN_OR_RETURN(KeyFile file, KeyFile::Open(file_, file_options_));
    PLBF_RETURN_IF_ERROR(file.ForEachRow(take));
    summary_ = file.Summary();
  }
  return flush();
}

void KeyArguments::SaySummary() const {
  if (!summary_.empty()) Say(summary_);
}

}  // namespace plbf
