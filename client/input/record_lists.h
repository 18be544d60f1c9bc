#ifndef PLBF_CLIENT_INPUT_RECORD_LISTS_H_
#define PLBF_CLIENT_INPUT_RECORD_LISTS_H_

#include <array>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "client/input/field_selector.h"
#include "client/input/key_columns.h"
#include "client/input/key_rows.h"
#include "client/input/key_sink.h"
#include "client/input/row.h"

namespace plbf {

// Takes the keys from the rows of a JSON or YAML document. The first rows decide which field holds
// them: the one that --key-column names, or else a column of the list that ChooseList() finds.
//
// That field may also occur at other depths. Such a value is a key too if it is an address and so
// are the other keys, or if its list has the same name as the main list. Otherwise it is skipped
// with a warning, unless the FieldSelector asks for all depths.
class RecordLists {
 public:
  // `keys` must outlive this object.
  explicit RecordLists(KeySink& keys)
      : keys_(keys), field_(FieldSelector::Parse(keys.options().columns.key)) {}

  absl::Status Add(const Row& row);
  absl::Status Finish();

 private:
  using Depths = FieldSelector::Depths;

  // These choose the field and the columns from the first rows.
  absl::Status Decide();
  absl::Status UseSelectedField(ColumnSelection selection);
  absl::Status UseList(const Row& first, const ColumnSelection& selection);
  absl::Status UseColumns(const ColumnSample& sample, const ColumnSelection& selection);
  void SkipFirstRows();

  // Takes, skips or refuses a row, once the columns are known.
  absl::Status Route(const Row& row);
  absl::Status TakeField(const Row& row, size_t place);
  absl::Status AddSource(std::string path, uint64_t line);
  void SkipField(const Row& row, size_t place) const;
  absl::Status SkipOrRefuse(const Row& row);
  void SkipOtherMembers(const Row& outer) const;
  void CountOtherRow(const Row& row) const;

  // These are for a value that `field_` matches.
  bool IsOwnField(const Row& row, size_t place) const {
    return field_.PrefixOf(row, place).empty();
  }
  bool IsLikeKey(const Row& row, size_t place) const;
  const std::string* ScoreOf(const Row& row, size_t place) const;

  KeySink& keys_;
  FieldSelector field_;
  bool selected_ = false;  // Whether --key-column has chosen the list.

  RowBuffer first_rows_;
  // About the rows that came before the selected field.
  std::set<std::string> seen_fields_;
  bool selected_list_is_empty_ = false;

  std::optional<KeyRows> rows_;    // Set once the columns are known.
  const Row* first_ = nullptr;     // A row of the main list, in `first_rows_`.
  std::set<std::string> sources_;  // The paths that keys came from.

  // Reused from row to row, to avoid allocations.
  std::vector<size_t> places_;
  std::array<std::string, 2> names_;  // Of the key and the score.
  std::array<std::string, 2> values_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_RECORD_LISTS_H_
