#ifndef PLBF_CLIENT_INPUT_KEY_ROWS_H_
#define PLBF_CLIENT_INPUT_KEY_ROWS_H_

#include <string>
#include <string_view>
#include <utility>

#include <absl/status/status.h>

#include "client/input/key_columns.h"
#include "client/input/key_sink.h"
#include "client/input/row.h"

namespace plbf {

// Takes the key and the score from each row, once their columns are known.
class KeyRows {
 public:
  // `keys` must outlive this object.
  KeyRows(KeyColumns columns, KeySink& keys) : columns_(std::move(columns)), keys_(keys) {}

  absl::Status Take(const Row& row);

  const KeyColumns& columns() const { return columns_; }
  // Such as ", column 'url', scores in 'score'". Empty for a single column without a name.
  std::string DescribeColumns() const;

 private:
  absl::Status CheckExtraFields(const Row& row) const;
  std::string_view KeyOf(const Row& row, size_t place);

  const KeyColumns columns_;
  KeySink& keys_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_ROWS_H_
