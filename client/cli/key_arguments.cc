#include "client/cli/key_arguments.h"

#include <string_view>

#include "client/cli/key_buffer.h"
#include "client/cli/shared_options.h"
#include "client/cli/terminal.h"
#include "client/input/key_file.h"
#include "core/status/status.h"

namespace plbf {

void KeyArguments::Declare(Arguments& arguments, Scores scores,
                           const std::function<bool()>& may_be_empty) {
  arguments.Texts("KEY", keys_, "The keys. Put -- before any that begin with a dash");
  arguments.Text("--keys", "FILE", path_,
                 "Read the keys from this file, or from standard input if it is -");
  const auto has_one_source = [this, may_be_empty] {
    if (empty()) return may_be_empty && may_be_empty();
    return keys_.empty() || path_.empty();
  };
  arguments.Check(has_one_source, "give either keys or --keys FILE");
  if (scores == Scores::kTaken) {
    DeclareNumber(arguments, "--score", score_, "The score of each KEY, if the filter needs one");
    arguments.Exclude("--keys", "--score");
    arguments.Text("--model-id", "ID", model_id_, "The model that gave the scores");
  } else {
    file_options_.columns.score = kNoColumn;
  }
  DeclareKeyFileOptions(arguments, file_options_);
}

void KeyArguments::ExpectEntriesOf(const Client& client, const std::string& filter) {
  if (!path_.empty())
    file_options_.key_type = FindKeyType(client, filter).value_or(KeyType::kBytes);
}

absl::Status KeyArguments::ForEachBatch(const std::function<absl::Status(KeyBatch)>& visit) {
  // Below the client's message size, so that each batch is a single call.
  constexpr size_t kFullBytes = size_t{1} << 19;

  KeyBuffer buffer;
  const auto flush = [&] { return visit(std::exchange(buffer, {}).batch(model_id_)); };
  const auto take = [&](const KeyRow& row) {
    buffer.Add(*row.key, row.score);
    return buffer.bytes() < kFullBytes ? absl::OkStatus() : flush();
  };

  for (const std::string& key : keys_) PLBF_RETURN_IF_ERROR(take({key, score_}));
  if (!path_.empty()) {
    PLBF_ASSIGN_OR_RETURN(file_, KeyFile::Open(path_, file_options_));
    PLBF_RETURN_IF_ERROR(file_->ForEachRow(take));
  }
  return flush();
}

void KeyArguments::PrintSummary() const {
  if (file_) PrintFileSummary(*file_);
}

void PrintFileSummary(const KeyFile& file) {
  PrintMessage(file.Summary());
  PrintWarnings(file.Warnings());
}

void PrintKeyTypeAdvice(const KeyTypeAdvice& advice) {
  if (const std::optional<std::string> warning = advice.Warning()) {
    PrintWarnings({*warning});
  } else if (const std::optional<std::string> hint = advice.Hint()) {
    PrintMessage("hint: " + *hint);
  }
}

std::optional<KeyType> FindKeyType(const Client& client, const std::string& filter) {
  const absl::StatusOr<FilterInfo> info = client.GetFilter(filter);
  return info.ok() ? std::optional(info->key_type) : std::nullopt;
}

}  // namespace plbf
