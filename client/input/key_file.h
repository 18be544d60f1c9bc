#ifndef PLBF_CLIENT_INPUT_KEY_FILE_H_
#define PLBF_CLIENT_INPUT_KEY_FILE_H_

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/input/input_file.h"
#include "client/input/key_file_options.h"
#include "client/input/key_sink.h"
#include "client/input/key_type_advice.h"

namespace plbf {

// Streams a file of keys, in whichever form fits it best; see key_form.h. Ambiguous input is an
// error that names the line, because a misread key would become a false negative.
class KeyFile {
 public:
  // "-" is standard input.
  static absl::StatusOr<KeyFile> Open(const std::string& path, const KeyFileOptions& options);

  // Call only once. Stops at the first failure.
  absl::Status ForEachRow(const KeyRowVisitor& visit);

  const InputFile& input() const { return file_; }

  // The rest describe what ForEachRow() has read.
  const std::string& format() const { return format_; }  // The form's value of --format.
  const std::string& description() const { return description_; }
  uint64_t row_count() const { return row_count_; }
  const KeyTypeAdvice& advice() const { return advice_; }
  // One line on what was detected, read and skipped.
  std::string Summary() const;
  // Reasons to doubt that the keys are those that were meant. Each names the file.
  std::vector<std::string> Warnings() const;

 private:
  KeyFile(InputFile file, KeyFileOptions options)
      : file_(std::move(file)), options_(std::move(options)) {}

  InputFile file_;
  KeyFileOptions options_;
  std::string format_;
  std::string description_;
  uint64_t row_count_ = 0;
  KeyTypeAdvice advice_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_FILE_H_
