#include "client/input/histogram_file.h"

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/input_file.h"
#include "client/input/json_reader.h"
#include "client/input/line_reader.h"
#include "client/input/row.h"
#include "client/input/table_layout.h"
#include "client/input/table_reader.h"
#include "client/input/text_patterns.h"
#include "core/plan/segments.h"
#include "core/status/status.h"
#include "plbf/plan.h"

namespace plbf {
namespace {

constexpr std::string_view kKeys = "keys";
constexpr std::string_view kNonKeys = "non_keys";
constexpr std::string_view kNonKeysInOneWord = "nonkeys";

class HistogramRows {
 public:
  HistogramRows(InputFile& file, HistogramColumns columns)
      : file_(file), needs_keys_(columns == HistogramColumns::kBoth) {}

  absl::Status Add(const Row& row) {
    if (row.kind == Row::Kind::kNested) return absl::OkStatus();
    if (row.values.size() > row.names.size()) return file_.ErrorAt(row.line, TooManyFields(row));
    if (std::any_of(row.values.begin(), row.values.end(), IsTotal)) {
      file_.notes().Count("skipped", "total", {row.line});
      return absl::OkStatus();
    }
    for (size_t i = 0; i < row.names.size(); ++i) {
      const std::string name = NormalizedName(row.names[i]);
      const std::string_view value = i < row.values.size() ? row.values[i] : std::string_view();
      if (name == kKeys && needs_keys_)
        PLBF_RETURN_IF_ERROR(Append(value, row.line, histogram_.keys));
      if (name == kNonKeys || name == kNonKeysInOneWord)
        PLBF_RETURN_IF_ERROR(Append(value, row.line, histogram_.non_keys));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Histogram> Finish() {
    if (histogram_.non_keys.empty() ||
        (needs_keys_ && histogram_.keys.size() != histogram_.non_keys.size())) {
      return file_.Error(fmt::format(
          "a histogram needs a header that names {}non_keys, and then one row for each segment",
          needs_keys_ ? "keys and " : ""));
    }
    return std::move(histogram_);
  }

 private:
  absl::Status Append(std::string_view text, uint64_t line, std::vector<uint64_t>& counts) const {
    if (counts.size() == kMaxSegments) {
      return file_.ErrorAt(
          line, fmt::format("the limit is {} segments; merge neighbouring segments", kMaxSegments));
    }
    const std::optional<uint64_t> count = ParseCount(Trim(text));
    if (!count) {
      return file_.ErrorAt(
          line, fmt::format("{} is not a count; write a whole number from 0 up, with no separators",
                            Quoted(text)));
    }
    counts.push_back(*count);
    return absl::OkStatus();
  }

  InputFile& file_;
  bool needs_keys_;
  Histogram histogram_;
};

}  // namespace

absl::StatusOr<HistogramFile> ReadHistogramFile(const std::string& path, HistogramColumns columns,
                                                const std::string& encoding) {
  PLBF_ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path, encoding));
  HistogramRows rows(file, columns);
  const auto add = [&](const Row& row) { return rows.Add(row); };
  std::string form = "JSON";
  if (LooksLikeJson(file)) {
    PLBF_RETURN_IF_ERROR(ReadJson(file, {}, add));
  } else {
    const TableLayout table = *FindTable(
        HeadOf(file),
        {.names = {std::string(kKeys), std::string(kNonKeys), std::string(kNonKeysInOneWord)},
         .declared = true});
    form = Describe(table);
    PLBF_RETURN_IF_ERROR(ReadTable(file, table, add));
  }
  PLBF_ASSIGN_OR_RETURN(Histogram histogram, rows.Finish());
  std::string summary = file.Summary(
      fmt::format("{} from {}", FormatCount(histogram.non_keys.size(), "segment"), form));
  return HistogramFile{std::move(histogram), std::move(summary)};
}

}  // namespace plbf
