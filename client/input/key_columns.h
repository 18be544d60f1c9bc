#ifndef PLBF_CLIENT_INPUT_KEY_COLUMNS_H_
#define PLBF_CLIENT_INPUT_KEY_COLUMNS_H_

// Decides which columns hold the key and the score.

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "client/input/key_file_options.h"
#include "client/input/row.h"

namespace plbf {

struct Column {
  std::string name;
  size_t place = 0;
  bool has_addresses = false;
};

struct KeyColumns {
  std::optional<Column> key;
  std::optional<Column> score;
  size_t count = 0;  // Of all columns.
  // The name of a column of addresses that has fewer empty cells than the detected key column, and
  // so may be the right one. Empty if there is none.
  std::string fuller_column;
};

// Returns the normalized column names that identify a row as a header.
std::vector<std::string> KnownColumnNames(const ColumnSelection& selection);

bool IsKeyName(std::string_view name);
// True for a key's name, and for others that suggest addresses, such as "ip_address".
bool IsAddressName(std::string_view name);
// True for any usual name of a column, such as "rank" or "First seen".
bool IsColumnName(std::string_view name);
bool MatchesSelector(std::string_view selector, std::string_view name, size_t place);

// How many rows to choose the columns from.
inline constexpr size_t kSampledRows = 100;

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
  Candidates AddressesBesideLabels(const Values* score) const;
  static std::string NamesOf(const Candidates& columns);

  std::vector<Values> columns_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_COLUMNS_H_
