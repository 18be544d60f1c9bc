#ifndef PLBF_CLIENT_INPUT_KEY_FILE_H_
#define PLBF_CLIENT_INPUT_KEY_FILE_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/input/input_file.h"
#include "client/input/key_columns.h"
#include "client/input/key_rows.h"
#include "client/input/line_reader.h"
#include "client/input/list_reader.h"
#include "client/input/row.h"
#include "client/input/table_layout.h"

namespace plbf {

enum class KeyFormat {
  kAuto,
  kLines,  // Each line's bytes exactly.
  kList,   // Each line is a key. Surrounding spaces, empty lines and comments are dropped.
  kHosts,
  kAdblock,
  kCsv,
  kTsv,
  kJson,
  kJsonLines,
};

struct KeyFileOptions {
  KeyFormat format = KeyFormat::kAuto;
  ColumnSelection columns;
  std::string encoding;  // As for InputFile.
};

// Streams a file of keys. Ambiguous input is an error that names the line, because a misread key
// would become a false negative.
class KeyFile {
 public:
  using Visitor = std::function<absl::Status(const KeyRow&)>;

  // "-" is standard input.
  static absl::StatusOr<KeyFile> Open(const std::string& path, const KeyFileOptions& options);

  // Call only once. Stops at the first failure. A row is valid only during the call to `visit`.
  absl::Status ForEachRow(const Visitor& visit);

  std::optional<double> progress() const { return file_.progress(); }
  // One line on what was detected, read and skipped.
  std::string Summary() const;

 private:
  using RowSource = std::function<absl::Status(const RowVisitor&)>;

  KeyFile(InputFile file, KeyFileOptions options)
      : file_(std::move(file)), options_(std::move(options)) {}

  std::optional<TableLayout> DetectTable(std::span<const HeadLine> head) const;
  absl::Status CheckUnambiguous(const TableLayout& table, std::span<const HeadLine> head) const;
  bool declared_as_table() const;

  absl::Status FromExactLines(const Visitor& visit);
  absl::Status FromList(LineReader& lines, ListKind kind, const Visitor& visit);
  absl::Status FromRows(std::string form, const RowSource& source, const Visitor& visit);
  absl::Status EmitRow(const KeyRow& row, uint64_t line, const Visitor& visit);

  InputFile file_;
  KeyFileOptions options_;
  std::string form_;
  uint64_t rows_ = 0;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_FILE_H_
