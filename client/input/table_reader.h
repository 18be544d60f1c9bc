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

// Reads a table, quoted as in RFC 4180. Spaces around a field are dropped unless they are in
// quotes. Empty rows, comments and repeats of the header are skipped. A row with too many fields is
// an error, because a key with an unquoted separator would be cut in two.
absl::Status ReadTable(InputFile& file, const TableLayout& layout, const RowVisitor& visit);

// Such as "a table separated by commas".
std::string Describe(const TableLayout& layout);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_TABLE_READER_H_
