#ifndef PLBF_CLIENT_INPUT_TABLE_READER_H_
#define PLBF_CLIENT_INPUT_TABLE_READER_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/input/line_reader.h"

namespace plbf {

// The separators that a table may have.
inline constexpr std::string_view kSeparators = ",\t;";

// The names in a header line, with the separator that splits it into the most.
struct TableHeader {
  static TableHeader Parse(std::string_view line, std::string_view separators);

  // The column with the first of `wanted` that there is, in any case.
  std::optional<size_t> Find(std::span<const std::string_view> wanted) const;

  char separator = ',';
  std::vector<std::string> names;
};

// Reads the rows below a header, quoted as in RFC 4180. Spaces around a field are dropped unless
// they are in quotes, and rows of empty fields are passed over. A row with more or fewer fields
// than the header is an error, since a key with a bare separator in it would be cut in two.
class TableReader {
 public:
  // `lines` must outlive the reader.
  TableReader(LineReader& lines, const TableHeader& header);

  // False at the end.
  absl::StatusOr<bool> NextRow();

  const std::string& field(size_t column) const { return fields_[column]; }
  // A number with a decimal comma is read too, unless commas separate the fields.
  std::optional<double> NumberIn(size_t column) const;
  uint64_t empty_rows() const { return empty_rows_; }
  absl::Status Error(std::string_view message) const { return lines_.ErrorAt(row_line_, message); }

 private:
  // Returns the number of fields, or 0 at the end.
  absl::StatusOr<size_t> ReadFields();
  // Reads on from just after an opening quote, and leaves `line` just after the closing one.
  absl::Status ReadQuoted(LineReader::Line& line, std::string& field);

  LineReader& lines_;
  char separator_;
  size_t columns_;
  std::vector<std::string> fields_;  // Kept from row to row, for their memory.
  bool row_has_content_ = false;
  uint64_t row_line_ = 0;
  uint64_t empty_rows_ = 0;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_TABLE_READER_H_
