#ifndef PLBF_CLIENT_INPUT_KEY_COLUMNS_H_
#define PLBF_CLIENT_INPUT_KEY_COLUMNS_H_

// Decides which columns hold the key and the score.

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "client/input/row.h"

namespace plbf {

// As a score column, means that the file has no scores.
inline constexpr std::string_view kNoColumn = "none";

struct ColumnSelection {
  // Each is a case-insensitive column name, or a column number from 1. If empty, the column is
  // detected from the rows.
  std::string key;
  std::string score;
  // The file holds non-keys, so its rows may have scores without keys. A selector that matches no
  // column is ignored, because it was meant for the file of keys.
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

// Returns the normalized column names that identify a row as a header.
std::vector<std::string> KnownColumnNames(const ColumnSelection& selection);

bool IsKeyName(std::string_view name);
bool MatchesSelector(std::string_view selector, std::string_view name, size_t place);

// Copies of a file's first rows, by column.
class ColumnSample {
 public:
  void Add(const Row& row);

  // Fails unless exactly one choice is plausible. The message names the flag that would decide.
  absl::StatusOr<KeyColumns> Choose(const ColumnSelection& selection) const;

 private:
  struct Values {
    Column column;
    std::vector<std::string> values;  // Excludes empty values.
  };
  using Candidates = std::vector<const Values*>;

  Candidates Where(const std::function<bool(const Values&)>& test) const;
  absl::StatusOr<const Values*> FindSelected(const std::string& selector, bool optional,
                                             std::string_view flag) const;
  absl::StatusOr<const Values*> FindScore(const Values* key) const;
  absl::StatusOr<const Values*> FindKey(const Values* score) const;
  static std::string NamesOf(const Candidates& columns);

  std::vector<Values> columns_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_COLUMNS_H_
