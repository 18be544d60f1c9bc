// JSON, or JSON Lines. See record_lists.h for where the keys are.

#include <string_view>

#include <absl/status/status.h>

#include "client/input/json_reader.h"
#include "client/input/key_form.h"
#include "client/input/record_lists.h"
#include "client/input/row.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

FormFit FitJson(const FileSample& sample) {
  if (LooksLikeJson(sample.file)) return FormFit::kOpening;
  // JSON can have no comments. It is better to say so than to read its lines as keys.
  const std::string_view first =
      sample.entries.empty() ? std::string_view() : sample.entries.front();
  const bool opens = first == "[" || first == "{" || first.starts_with("[\"") ||
                     first.starts_with("[{") || first.starts_with("{\"");
  return opens ? FormFit::kOpening : FormFit::kNone;
}

absl::Status ReadKeysOfJson(const FileSample& sample, KeySink& keys) {
  const KeyFileOptions& options = sample.options;
  // Such as a list of passwords, the first of which begins with a bracket.
  const auto lacks_json_marks = [](std::string_view line) {
    return line.find('"') == std::string_view::npos && !line.ends_with(',');
  };
  const JsonOptions json = {
      .one_per_line = options.format == "jsonl" || IsNamedLikeJsonLines(sample.file),
      .may_be_list = options.format == kAutoFormat && sample.file.extension() != ".json" &&
                     Mostly(sample.entries, lacks_json_marks),
      .field = options.columns.key};
  RecordLists lists(keys);
  PLBF_RETURN_IF_ERROR(ReadJson(keys.file(), json, [&](const Row& row) { return lists.Add(row); }));
  return lists.Finish();
}

}  // namespace

KeyForm JsonForm() {
  return {{"json", "jsonl"}, "JSON", FitJson, ReadKeysOfJson, /*has_columns=*/true};
}

}  // namespace plbf
