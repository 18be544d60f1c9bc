#ifndef PLBF_CLIENT_INPUT_KEY_COLUMNS_H_
#define PLBF_CLIENT_INPUT_KEY_COLUMNS_H_

// Which of a row's values are its key and its score.

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "client/input/row.h"

namespace plbf {

// As a score column: the file has none.
inline constexpr std::string_view kNoColumn = "none";

struct ColumnWishes {
  // A name in any case, or a number from 1. Found from the rows if empty.
  std::string key;
  std::string score;
  // The rows may have scores and no keys. A wish that they cannot meet was meant for another file.
  bool of_non_keys = false;
};

struct Column {
  std::string name;
  size_t place = 0;
  bool has_addresses = false;
};

struct KeyColumns {
  std::optional<Column> key;
  std::optional<Column> score;
};

// The plain names that mark a header.
std::vector<std::string> KnownColumnNames(const ColumnWishes& wishes);

bool IsKeyName(std::string_view name);
bool Meets(std::string_view wish, std::string_view name, size_t place);

// Copies of a file's first rows, by column.
class ColumnSample {
 public:
  void Add(const Row& row);

  // Fails, and names the flag, unless just one reading is sensible.
  absl::StatusOr<KeyColumns> Choose(const ColumnWishes& wishes) const;

 private:
  struct Values {
    Column column;
    std::vector<std::string> values;  // Without the empty ones.
  };
  using Candidates = std::vector<const Values*>;

  Candidates Where(const std::function<bool(const Values&)>& test) const;
  absl::StatusOr<const Values*> Wished(const std::string& wish, bool optional,
                                       std::string_view flag) const;
  absl::StatusOr<const Values*> FindScore(const Values* key) const;
  absl::StatusOr<const Values*> FindKey(const Values* score) const;
  static std::string NamesOf(const Candidates& columns);

  std::vector<Values> columns_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_COLUMNS_H_
