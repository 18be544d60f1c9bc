#ifndef PLBF_CLIENT_PYTHON_NATIVE_CONVERSIONS_H_
#define PLBF_CLIENT_PYTHON_NATIVE_CONVERSIONS_H_

// Converts between Python's values and the library's. Bad input raises the same exceptions as in
// plbf/_batches.py.

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <pybind11/pybind11.h>

#include "plbf/filter_info.h"

namespace plbf::python {

// Raises plbf.Error unless the status is OK.
void Check(const absl::Status& status);

template <typename Value>
Value Checked(absl::StatusOr<Value> result) {
  if (!result.ok()) Check(result.status());
  return *std::move(result);
}

// The bytes of a str in UTF-8, or of a bytes or bytearray. `index` is for error messages.
std::string_view ViewKey(pybind11::handle key, size_t index = 0);

// Keys that stay valid without the GIL, whatever other threads do with the caller's list.
class KeyViews {
 public:
  explicit KeyViews(const pybind11::iterable& keys);

  const std::vector<std::string_view>& views() const { return views_; }

 private:
  pybind11::tuple keys_;
  std::vector<pybind11::bytes> copies_;  // Of the keys that are mutable.
  std::vector<std::string_view> views_;
};

// `scores` is None, or a contiguous array of float64.
std::vector<double> CopyScores(const pybind11::object& scores, size_t key_count);

// The fields of plbf.Position, in their order.
using PositionFields = std::array<uint64_t, 5>;
Position PositionOf(const PositionFields& fields);
PositionFields FieldsOf(Position position);

}  // namespace plbf::python

#endif  // PLBF_CLIENT_PYTHON_NATIVE_CONVERSIONS_H_
