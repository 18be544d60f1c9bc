#ifndef PLBF_CLIENT_INPUT_KEY_FILE_H_
#define PLBF_CLIENT_INPUT_KEY_FILE_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/input/line_reader.h"
#include "client/input/table_reader.h"

namespace plbf {

enum class KeyFormat {
  // A table if the first line is a header with a key column, and otherwise a key on each line,
  // with the spaces around it and empty lines dropped.
  kAuto,
  kLines,  // Each line's bytes exactly.
  kCsv,
  kTsv,
};

struct KeyFileOptions {
  KeyFormat format = KeyFormat::kAuto;
  std::string key_column;  // Found by its name if empty.
  std::string score_column;
  bool allow_bare_scores = false;  // A table may have scores and no keys.
};

struct KeyRow {
  std::optional<std::string_view> key;
  std::optional<double> score;
};

// A file of keys, read as a stream. What is unclear is an error that names the line, since a key
// that is misread becomes a false negative.
class KeyFile {
 public:
  // Reads far enough to tell the format. "-" is standard input.
  static absl::StatusOr<KeyFile> Open(const std::string& path, const KeyFileOptions& options);

  // Stops at the first failure. A row is valid only during the call.
  absl::Status ForEachRow(const std::function<absl::Status(const KeyRow&)>& visit);

  std::optional<double> progress() const { return lines_.progress(); }
  // One line on what was detected, read and skipped.
  std::string Summary() const;

 private:
  KeyFile(LineReader lines, KeyFormat format) : lines_(std::move(lines)), format_(format) {}

  absl::Status Detect(const std::string& path, const KeyFileOptions& options);
  absl::Status ForEachLine(const std::function<absl::Status(const KeyRow&)>& visit);
  absl::Status ForEachTableRow(const std::function<absl::Status(const KeyRow&)>& visit);

  LineReader lines_;
  KeyFormat format_;
  std::optional<TableHeader> header_;
  std::optional<size_t> key_column_;
  std::optional<size_t> score_column_;
  uint64_t rows_ = 0;
  uint64_t empty_rows_ = 0;
  uint64_t trimmed_ = 0;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_FILE_H_
