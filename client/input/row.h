#ifndef PLBF_CLIENT_INPUT_ROW_H_
#define PLBF_CLIENT_INPUT_ROW_H_

#include <algorithm>
#include <cstdint>
#include <deque>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

namespace plbf {

// In JSON and YAML, the column that holds the names of an object such as {"example.com": {...}}.
inline constexpr std::string_view kNameColumn = "*";

// A row of a table, or a record of JSON or YAML.
struct Row {
  enum class Kind {
    kElement,    // Of a table or an array.
    kEntry,      // Of an object that is keyed by address or by id.
    kNested,     // An element of an array inside another row.
    kOuter,      // The values beside the lists, in an object that wraps lists.
    kEmptyList,  // Not a row, but notice of a list without any.
  };

  // Returns the index of the value, or values.size() if there is none. `place` is tried first.
  size_t Find(std::string_view name, size_t place) const {
    if (place >= names.size() || names[place] != name) {
      place = std::find(names.begin(), names.end(), name) - names.begin();
    }
    return place < names.size() ? std::min(place, values.size()) : values.size();
  }

  // Unnamed columns are named by their numbers, from 1. A table's row may have fewer or more values
  // than names.
  std::span<const std::string> names;
  std::span<const std::string> values;
  uint64_t line = 0;
  // For a table: each value with the spaces around it, or an empty string if it had none.
  std::span<const std::string> untrimmed;
  Kind kind = Kind::kElement;
  std::string_view list;  // The path of the enclosing list, such as "data.domains".
};

// A row is valid only during the call.
using RowVisitor = std::function<absl::Status(const Row&)>;

// Copies of a file's first rows.
class RowBuffer {
 public:
  void Add(Row row);
  const std::vector<Row>& rows() const { return rows_; }
  bool is_full(size_t max_rows) const {
    return rows_.size() >= max_rows || bytes_ >= size_t{1} << 20;
  }

 private:
  std::span<const std::string> Copy(std::span<const std::string> texts);

  std::vector<Row> rows_;
  std::deque<std::vector<std::string>> texts_;
  size_t bytes_ = 0;
};

// Converts to lower case, and replaces spaces and hyphens with '_'.
std::string NormalizedName(std::string_view name);
// Returns "threat.url" for "threat" and "url". An empty `path` adds nothing.
std::string JoinPath(std::string_view path, std::string_view name);
// Returns "url" for "threat.url".
inline std::string_view LastPartOf(std::string_view path) {
  return path.substr(path.rfind('.') + 1);
}

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_ROW_H_
