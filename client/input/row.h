#ifndef PLBF_CLIENT_INPUT_ROW_H_
#define PLBF_CLIENT_INPUT_ROW_H_

#include <algorithm>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>

namespace plbf {

// A row of a table, or an element of a JSON list.
struct Row {
  // Returns null if the row has no such value. `place` is the index to try first.
  const std::string* Find(std::string_view name, size_t place) const {
    if (place >= names.size() || names[place] != name) {
      place = std::find(names.begin(), names.end(), name) - names.begin();
    }
    return place < values.size() ? &values[place] : nullptr;
  }

  // Unnamed columns are named by their numbers, from 1. There may be fewer values than names.
  std::span<const std::string> names;
  std::span<const std::string> values;
  uint64_t line = 0;
  // The path of the enclosing array, if the file is one JSON object that wraps arrays.
  std::string_view array;
};

// A row is valid only during the call.
using RowVisitor = std::function<absl::Status(const Row&)>;

// Converts to lower case, and replaces spaces and hyphens with '_'.
inline std::string NormalizedName(std::string_view name) {
  return absl::StrReplaceAll(absl::AsciiStrToLower(std::string(name)), {{" ", "_"}, {"-", "_"}});
}

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_ROW_H_
