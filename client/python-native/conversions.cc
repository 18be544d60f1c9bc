#include "client/python-native/conversions.h"

#include <fmt/format.h>

#include "core/keys/key_batch.h"

namespace plbf::python {

namespace py = pybind11;

void Check(const absl::Status& status) {
  if (status.ok()) return;
  const py::bytes message(status.message().data(), status.message().size());
  const py::object error = py::module_::import("plbf._values")
                               .attr("error_of")(static_cast<int>(status.code()),
                                                 message.attr("decode")("utf-8", "replace"));
  PyErr_SetObject(py::type::handle_of(error).ptr(), error.ptr());
  throw py::error_already_set();
}

std::string_view ViewKey(py::handle key, size_t index) {
  const char* data = nullptr;
  Py_ssize_t size = 0;
  if (PyUnicode_Check(key.ptr())) {
    data = PyUnicode_AsUTF8AndSize(key.ptr(), &size);
    if (data == nullptr) throw py::error_already_set();
  } else if (PyBytes_Check(key.ptr())) {
    data = PyBytes_AS_STRING(key.ptr());
    size = PyBytes_GET_SIZE(key.ptr());
  } else if (PyByteArray_Check(key.ptr())) {
    data = PyByteArray_AS_STRING(key.ptr());
    size = PyByteArray_GET_SIZE(key.ptr());
  } else {
    throw py::type_error(
        fmt::format("key {} is of type {}; give str or bytes", index, Py_TYPE(key.ptr())->tp_name));
  }
  const std::string_view view(data, size);
  if (view.size() > kMaxKeyBytes) {
    throw py::value_error(
        fmt::format("key {} has {} bytes; the limit is {}", index, size, kMaxKeyBytes));
  }
  return view;
}

KeyViews::KeyViews(const py::iterable& keys) : keys_(keys) {
  views_.reserve(keys_.size());
  for (py::handle key : keys_) {
    const bool is_mutable = !PyUnicode_Check(key.ptr()) && PyByteArray_Check(key.ptr());
    if (is_mutable) key = copies_.emplace_back(ViewKey(key, views_.size()));
    views_.push_back(ViewKey(key, views_.size()));
  }
}

std::vector<double> CopyScores(const py::object& scores, size_t key_count) {
  if (scores.is_none()) return {};
  const py::buffer_info buffer = py::buffer(scores).request();
  if (std::cmp_not_equal(buffer.size, key_count)) {
    throw py::value_error(fmt::format("there are {} keys and {} scores", key_count, buffer.size));
  }
  const auto* first = static_cast<const double*>(buffer.ptr);
  return {first, first + key_count};
}

Position PositionOf(const PositionFields& fields) {
  const auto [filter_id, offset, sequence, origin, allowlist_revision] = fields;
  return {.filter_id = filter_id,
          .offset = offset,
          .sequence = sequence,
          .origin = origin,
          .allowlist_revision = allowlist_revision};
}

PositionFields FieldsOf(Position position) {
  return {position.filter_id, position.offset, position.sequence, position.origin,
          position.allowlist_revision};
}

}  // namespace plbf::python
