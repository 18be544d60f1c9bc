// The extension module behind plbf.LocalFilter and plbf.WatchedFilter. Only the package plbf uses
// it. It has no gRPC of its own, so it works beside any grpcio, which receives a watch's messages.

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "client/library/key_sampler.h"
#include "client/library/watch_call.h"
#include "client/library/watched_copy.h"
#include "client/python-native/conversions.h"
#include "client/python-native/released_gil.h"
#include "core/status/status.h"
#include "plbf/local_filter.h"
#include "plbf/query.h"

namespace plbf::python {
namespace {

namespace py = pybind11;

using internal::WatchCall;
using internal::WatchedCopy;
using Seconds = std::chrono::duration<double>;

// Taking the GIL back can take milliseconds, so a small batch keeps it.
constexpr size_t kMinKeysWithoutGil = 512;

class Filter {
 public:
  virtual ~Filter() = default;

  virtual absl::StatusOr<WatchedCopy::Result> Query(std::span<const std::string_view> keys,
                                                    std::span<const double> scores,
                                                    const QueryOptions& options) const = 0;
  virtual absl::StatusOr<bool> QueryKey(std::string_view key) const = 0;
};

struct FileFilter final : Filter {
  explicit FileFilter(LocalFilter opened) : file(std::move(opened)) {}

  absl::StatusOr<WatchedCopy::Result> Query(std::span<const std::string_view> keys,
                                            std::span<const double> scores,
                                            const QueryOptions& options) const override {
    PLBF_ASSIGN_OR_RETURN(Answers answers, file.Query(keys, scores, options));
    return WatchedCopy::Result{std::move(answers)};
  }

  absl::StatusOr<bool> QueryKey(std::string_view key) const override { return file.Contains(key); }

  LocalFilter file;
};

struct CopiedFilter final : Filter {
  explicit CopiedFilter(std::unique_ptr<WatchedCopy> created) : copy(std::move(created)) {}

  absl::StatusOr<WatchedCopy::Result> Query(std::span<const std::string_view> keys,
                                            std::span<const double> scores,
                                            const QueryOptions& options) const override {
    return copy->Query({keys, scores, options.model_id}, options);
  }

  absl::StatusOr<bool> QueryKey(std::string_view key) const override {
    return copy->QueryKey({{&key, 1}}, {}, /*exact=*/false);
  }

  std::unique_ptr<WatchedCopy> copy;
};

// Returns a byte for each key, the matches, the number of malformed keys, and whether the server
// must confirm the hits.
py::tuple QueryBatch(const Filter& filter, const py::iterable& keys, const py::object& scores,
                     std::string model_id, const PositionFields& min_position, bool exact,
                     bool with_matches) {
  const KeyViews held_keys(keys);
  const size_t count = held_keys.views().size();
  const std::vector<double> held_scores = CopyScores(scores, count);
  const QueryOptions options = {std::move(model_id), PositionOf(min_position), exact, with_matches};
  const auto [answers, needs_confirmation] = Checked([&] {
    const ReleasedGil released(exact || count >= kMinKeysWithoutGil);
    return filter.Query(held_keys.views(), held_scores, options);
  }());

  const py::bytearray maybe(nullptr, count);
  std::ranges::copy(answers.maybe, PyByteArray_AS_STRING(maybe.ptr()));
  py::list matches;
  for (const std::string& match : answers.matches) matches.append(py::bytes(match));
  return py::make_tuple(maybe, matches, answers.malformed_keys, needs_confirmation);
}

// Answers `key in filter`. It fills the type's slot, because a call through pybind11 would take as
// long as the query.
int ContainsSlot(PyObject* self, PyObject* key) {
  try {
    const auto& filter = py::handle(self).cast<const Filter&>();
    return Checked(filter.QueryKey(ViewKey(key))) ? 1 : 0;
  } catch (py::error_already_set& error) {
    error.restore();
  } catch (const py::builtin_exception& error) {
    error.set_error();
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_RuntimeError, error.what());
  }
  return -1;
}

// Waits in short steps, so that neither a signal nor a fork is held up.
void WaitForPosition(const CopiedFilter& filter, const PositionFields& position, double timeout) {
  constexpr std::chrono::milliseconds kStep(20);
  const auto began = WatchedCopy::Clock::now();
  for (;;) {
    const absl::Status waited = [&] {
      const ReleasedGil released;
      return filter.copy->WaitFor(PositionOf(position), began, WatchedCopy::Clock::now() + kStep);
    }();
    const bool has_time = WatchedCopy::Clock::now() - began < Seconds(timeout);
    if (!absl::IsDeadlineExceeded(waited) || !has_time) return Check(waited);
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  }
}

void BindFilters(py::module_& module) {
  const auto fill_slots = [](PyHeapTypeObject* type) {
    type->as_sequence.sq_contains = ContainsSlot;
  };
  py::class_<Filter>(module, "Filter", py::custom_type_setup(fill_slots)).def("query", QueryBatch);

  py::class_<FileFilter, Filter>(module, "LocalFilter").def(py::init([](const std::string& path) {
    return FileFilter(Checked([&] {
      const ReleasedGil released;
      return LocalFilter::Open(path);
    }()));
  }));

  py::class_<CopiedFilter, Filter>(module, "WatchedCopy")
      .def(py::init([](std::string name, std::optional<int64_t> max_staleness_ms, size_t sampled) {
        std::optional<std::chrono::milliseconds> max_staleness;
        if (max_staleness_ms) max_staleness.emplace(*max_staleness_ms);
        auto copy = WatchedCopy::Create(std::move(name), max_staleness, sampled);
        if (!copy.ok()) throw py::value_error(std::string(copy.status().message()));
        return CopiedFilter(*std::move(copy));
      }))
      .def("wait_for", WaitForPosition)
      .def("has_filter", [](const CopiedFilter& self) { return !!self.copy->state()->filter; })
      .def("staleness",
           [](const CopiedFilter& self) { return Seconds(self.copy->staleness()).count(); })
      .def("position_to_confirm_at",
           [](const CopiedFilter& self) { return FieldsOf(self.copy->PositionToConfirmAt()); })
      .def("interrupt",
           [](CopiedFilter& self, int code, const std::string& message) {
             self.copy->Interrupt({static_cast<absl::StatusCode>(code), message});
           })
      .def("take_sample", [](CopiedFilter& self) {
        const internal::SampledKeys sample = self.copy->TakeSample();
        py::list keys;
        for (const std::string& key : sample.keys) keys.append(py::bytes(key));
        return py::make_tuple(keys, sample.scores, sample.model_id);
      });
}

void BindWatchCall(py::module_& module) {
  py::class_<WatchCall>(module, "WatchCall")
      .def(py::init([](CopiedFilter& filter) { return WatchCall(*filter.copy); }),
           py::keep_alive<1, 2>())
      .def("request_fields",
           [](const WatchCall& self) {
             const WatchedCopy::State& held = self.held();
             return std::map<std::string, uint64_t>{{"snapshot_id", held.snapshot_id},
                                                    {"offset", held.position.offset},
                                                    {"allowlist_digest", held.allowlist.digest()},
                                                    {"sequence", held.last_sequence},
                                                    {"event_id", held.last_event_id}};
           })
      .def("on_snapshot",
           [](WatchCall& self, uint64_t id, uint64_t version, const PositionFields& position,
              uint64_t size_bytes, const py::function& next_chunk) {
             py::bytes chunk;
             Check(self.OnSnapshot(id, version, PositionOf(position), size_bytes, [&] {
               chunk = next_chunk();
               return std::string_view(chunk);
             }));
           })
      .def("on_changes",
           [](WatchCall& self, uint64_t sequence, uint64_t event_id, bool removed,
              std::string_view hashes, uint64_t offset) {
             Check(self.OnChanges({sequence, event_id}, removed, hashes, offset));
           })
      .def("on_allowlist_changes",
           [](WatchCall& self, uint64_t sequence, uint64_t event_id, bool removed,
              std::string_view hashes) {
             Check(self.OnAllowlistChanges({sequence, event_id}, removed, hashes));
           })
      .def("on_caught_up",
           [](WatchCall& self, uint64_t sequence, uint64_t event_id, double call_seconds,
              uint64_t origin, std::map<uint64_t, uint64_t> origins, uint64_t origins_from,
              uint64_t allowlist_revision) {
             Check(self.OnCaughtUp({sequence, event_id}, {call_seconds, origin, std::move(origins),
                                                          origins_from, allowlist_revision}));
           })
      .def("on_unexpected_event", [](const WatchCall&) { Check(WatchCall::UnexpectedEvent()); })
      .def_property_readonly("needs_new_call", &WatchCall::needs_new_call)
      .def_property_readonly("replica_lags", &WatchCall::replica_lags);
}

}  // namespace
}  // namespace plbf::python

PYBIND11_MODULE(plbf_native, module) {
  plbf::python::ReleasedGil::RegisterForkHandlers();
  module.attr("INTERFACE_VERSION") = PLBF_RELEASE;
  plbf::python::BindFilters(module);
  plbf::python::BindWatchCall(module);
}
