#ifndef PLBF_CLIENT_INPUT_TREE_ROWS_H_
#define PLBF_CLIENT_INPUT_TREE_ROWS_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>

#include "client/input/input_file.h"
#include "client/input/row.h"

namespace plbf {

// Turns the events of a JSON or YAML parser into rows, without holding the document.
//
// Each element of an array is a row. So is each member of an object outside any row, if its name is
// an address or an id. The members of objects within a row are named as in "threat.url", and a null
// becomes an empty value. The rows of an array within a row come before that row.
class TreeRows {
 public:
  struct Options {
    bool objects_are_rows = false;  // A top-level object is a row, and does not wrap lists.
    std::string field;  // A member with this path is never taken for an address or an id.
  };

  // `file` and `visit` must outlive this object.
  TreeRows(InputFile& file, Options options, const RowVisitor& visit)
      : file_(file), options_(std::move(options)), visit_(visit) {}

  // Names the next value of an object.
  void SetName(std::string_view name) { name_ = name; }
  absl::Status Scalar(std::string_view value, uint64_t line);
  absl::Status Null(uint64_t line);
  absl::Status Enter(bool is_array, uint64_t line);
  absl::Status Leave();

 private:
  enum class Role {
    kOuter,   // An object that is in no row.
    kList,    // An array of rows.
    kRow,     // An object, or an array of fields.
    kMember,  // An object within a row.
  };

  struct Level {
    Role role = Role::kOuter;
    bool is_array = false;
    bool is_empty = true;
    std::string path;  // From the row if this is in one, and otherwise from the top.
    // These two go into the Row: this level's own if it is a row, or its elements' if it is a list.
    Row::Kind kind = Row::Kind::kElement;
    std::string list;
    std::string id;  // For the array of an entry: the entry's name.
  };

  struct OpenRow {
    std::vector<std::string> names;
    std::vector<std::string> values;
    uint64_t line = 1;
    size_t bytes = 0;
  };

  enum class NameType { kField, kAddress, kId };

  std::string NextPath() const;
  NameType TypeOfName() const;
  Level NextLevel(bool is_array, NameType name) const;
  void OpenNewRow(uint64_t line, std::string_view entry_name);
  absl::Status Append(std::string name, std::string_view value, uint64_t line);
  absl::Status CloseRow(Row::Kind kind, std::string_view list);
  absl::Status NoteEmptyList(std::string_view path, uint64_t line) const;

  InputFile& file_;
  const Options options_;
  const RowVisitor& visit_;
  std::string name_;
  uint64_t line_ = 1;  // Where the latest level began.
  std::vector<Level> levels_;
  // The rows that are open, from the outermost. Closed ones stay, so that their memory is reused.
  std::vector<OpenRow> rows_;
  size_t open_rows_ = 0;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_TREE_ROWS_H_
