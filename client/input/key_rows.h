#ifndef PLBF_CLIENT_INPUT_KEY_ROWS_H_
#define PLBF_CLIENT_INPUT_KEY_ROWS_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/input/input_file.h"
#include "client/input/key_columns.h"
#include "client/input/row.h"

namespace plbf {

struct KeyRow {
  std::optional<std::string_view> key;
  std::optional<double> score;
};

// Extracts keys and scores from rows. It buffers the first rows, and uses them to choose the
// columns.
class KeyRows {
 public:
  using Visitor = std::function<absl::Status(const KeyRow&, uint64_t line)>;

  // `file` must outlive this object.
  KeyRows(InputFile& file, ColumnSelection selection, Visitor visit)
      : file_(file), selection_(std::move(selection)), visit_(std::move(visit)) {}

  absl::Status Add(const Row& row);
  absl::Status Finish();

  // Such as "column 'url', scores in 'score'". Empty if there is nothing to say.
  std::string DescribeColumns() const;

 private:
  struct BufferedRow {
    std::vector<std::string> names;
    std::vector<std::string> values;
    uint64_t line = 0;
  };

  // For a JSON object that wraps arrays: whether a row belongs to the list of keys, as opposed to
  // the metadata next to that list.
  absl::StatusOr<bool> BelongsToList(const Row& row);
  absl::Status Take(const Row& row);

  InputFile& file_;
  const ColumnSelection selection_;
  const Visitor visit_;
  std::optional<std::string> array_;  // The path of the JSON array that holds the list.
  uint64_t other_rows_ = 0;
  std::vector<BufferedRow> buffered_;
  size_t buffered_bytes_ = 0;
  std::optional<KeyColumns> columns_;
  bool single_unnamed_column_ = false;  // The file has a single column, with no name.
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_ROWS_H_
