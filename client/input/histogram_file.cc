#include "client/input/histogram_file.h"

#include <array>
#include <vector>

#include "client/input/fields.h"
#include "client/input/line_reader.h"
#include "client/input/table_reader.h"
#include "core/plan/segments.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr std::array<std::string_view, 1> kKeyNames = {"keys"};
constexpr std::array<std::string_view, 4> kNonKeyNames = {"non_keys", "non-keys", "non keys",
                                                          "nonkeys"};

absl::Status AppendCount(const TableReader& table, size_t column, std::vector<uint64_t>& counts) {
  const std::optional<uint64_t> count = ParseCount(Trim(table.field(column)));
  if (!count) {
    return table.Error(
        fmt::format("{} is not a count; write a whole number from 0 up, with no separators",
                    Quoted(table.field(column))));
  }
  counts.push_back(*count);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Histogram> ReadHistogramFile(const std::string& path, HistogramColumns columns) {
  PLBF_ASSIGN_OR_RETURN(LineReader lines, LineReader::Open(path, LineReader::Mode::kText));
  PLBF_ASSIGN_OR_RETURN(const std::optional<LineReader::Line> first, lines.NextNonBlank());
  const TableHeader header = TableHeader::Parse(first ? first->text : "", kSeparators);
  const bool needs_keys = columns == HistogramColumns::kBoth;
  const std::optional<size_t> keys = header.Find(kKeyNames);
  const std::optional<size_t> non_keys = header.Find(kNonKeyNames);
  if (!non_keys || (needs_keys && !keys)) {
    return InvalidArgument("{}: the first line must name the column{} non_keys", lines.name(),
                           needs_keys ? "s keys and" : "");
  }

  Histogram histogram;
  TableReader table(lines, header);
  for (;;) {
    PLBF_ASSIGN_OR_RETURN(const bool more, table.NextRow());
    if (!more) break;
    if (histogram.non_keys.size() == kMaxSegments) {
      return table.Error(fmt::format("the limit is {} segments; merge neighbours", kMaxSegments));
    }
    if (needs_keys) PLBF_RETURN_IF_ERROR(AppendCount(table, *keys, histogram.keys));
    PLBF_RETURN_IF_ERROR(AppendCount(table, *non_keys, histogram.non_keys));
  }
  if (histogram.non_keys.empty()) {
    return InvalidArgument("{}: there are no rows; give one for each segment", lines.name());
  }
  return histogram;
}

}  // namespace plbf
