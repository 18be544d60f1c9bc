#ifndef PLBF_CLIENT_INPUT_TABLE_READER_H_
#define PLBF_CLIENT_INPUT_TABLE_READER_H_

#include <string>

#include <absl/status/status.h>

#include "client/input/input_file.h"
#include "client/input/line_reader.h"
#include "client/input/row.h"
#include "client/input/table_layout.h"

namespace plbf {

// Consumes the lines above the table's first row.
absl::Status SkipToRows(LineReader& lines, const TableLayout& layout);

// Splits rows with a FieldSplitter. Empty rows, comments and repeats of the header are skipped. The
// visitor must check a row with too many fields, since an unquoted separator may have cut a value.
absl::Status ReadTable(InputFile& file, const TableLayout& layout, const RowVisitor& visit);

// The message for such a row.
std::string TooManyFields(const Row& row);

// Such as "a table separated by tabs".
std::string Describe(const TableLayout& layout);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_TABLE_READER_H_
