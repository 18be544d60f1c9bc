#include "client/input/key_rows.h"

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/key_columns.h"
#include "client/input/row.h"
#include "client/input/text_patterns.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr size_t kBufferedRows = 100;
constexpr size_t kBufferedBytes = size_t{1} << 20;

}  // namespace

absl::Status KeyRows::Add(const Row& row) {
  if (!row.array.empty() || other_rows_ > 0 || !array_ || !array_->empty()) {
    PLBF_ASSIGN_OR_RETURN(const bool belongs, BelongsToList(row));
    if (!belongs) return absl::OkStatus();
  }
  if (columns_) return Take(row);
  buffered_.push_back(
      {{row.names.begin(), row.names.end()}, {row.values.begin(), row.values.end()}, row.line});
  for (const std::string& value : row.values) buffered_bytes_ += sizeof(std::string) + value.size();
  return buffered_.size() < kBufferedRows && buffered_bytes_ < kBufferedBytes ? absl::OkStatus()
                                                                              : Finish();
}

absl::StatusOr<bool> KeyRows::BelongsToList(const Row& row) {
  if (array_ == row.array) return true;
  const auto has = [&](const auto& test) {
    return std::any_of(row.names.begin(), row.names.end(), test);
  };
  const bool selected = has([&](const std::string& name) {
    return NormalizedName(name) == NormalizedName(selection_.key);
  });
  const bool chooses = !selection_.key.empty() && (!selection_.of_non_keys || array_);
  if (chooses ? selected || (row.array.empty() && !array_) : !array_) {
    array_ = row.array;
    return true;
  }
  if (!chooses && (!row.array.empty() || has(IsKeyName))) {
    const std::string_view other =
        row.array.empty() ? *std::find_if(row.names.begin(), row.names.end(), IsKeyName)
                          : row.array;
    return file_.ErrorAt(
        row.line, fmt::format("the keys may be in {} or in {}; name their field with --key-column",
                              Quoted(*array_), Quoted(other)));
  }
  if (!row.array.empty()) file_.Count("skipped", "other row");
  ++other_rows_;
  return false;
}

absl::Status KeyRows::Finish() {
  if (columns_) return absl::OkStatus();
  if (buffered_.empty() && other_rows_ > 0)
    return file_.Error(fmt::format("no row has the field {}", Quoted(selection_.key)));
  if (buffered_.empty()) return absl::OkStatus();
  ColumnSample sample;
  for (const BufferedRow& row : buffered_) sample.Add({row.names, row.values});
  const absl::StatusOr<KeyColumns> chosen = sample.Choose(selection_);
  if (!chosen.ok())
    return file_.ErrorAt(buffered_.front().line, std::string(chosen.status().message()));
  columns_ = *chosen;
  single_unnamed_column_ =
      buffered_.front().names == std::vector<std::string>{"1"} && columns_->key;
  for (const BufferedRow& row : std::exchange(buffered_, {}))
    PLBF_RETURN_IF_ERROR(Take({row.names, row.values, row.line}));
  return absl::OkStatus();
}

absl::Status KeyRows::Take(const Row& row) {
  const auto find = [&](const std::optional<Column>& column) {
    return column ? row.Find(column->name, column->place) : nullptr;
  };
  const std::string* key = find(columns_->key);
  const std::string* score = find(columns_->score);
  KeyRow taken = {.score = score != nullptr ? ParseScore(*score) : std::nullopt};
  if (key != nullptr) taken.key = columns_->key->has_addresses ? Trim(*key) : *key;

  const bool keyless = !taken.key || taken.key->empty();
  const bool unscored = columns_->score && !IsScore(taken.score.value_or(-1));
  // In a list of words, "total" is a key like any other.
  if ((keyless || unscored ||
       (columns_->key->has_addresses && taken.key->find('.') == std::string_view::npos)) &&
      !row.values.empty() && IsTotal(keyless ? row.values.front() : *taken.key)) {
    file_.Count("skipped", "total");
    return absl::OkStatus();
  }
  if (columns_->key && key == nullptr) {
    return file_.ErrorAt(row.line,
                         fmt::format("the row has no {}; fix the row, or check --key-column",
                                     Quoted(columns_->key->name)));
  }
  if (columns_->key && keyless && columns_->key->has_addresses) {
    file_.Count("skipped", "empty key");
    return absl::OkStatus();
  }
  if (unscored) {
    return file_.ErrorAt(
        row.line,
        fmt::format(
            "the score is {}; it must be a number from 0 to 1, or else pass --score-column none",
            score != nullptr ? Quoted(*score) : "missing"));
  }
  return visit_(taken, row.line);
}

std::string KeyRows::DescribeColumns() const {
  if (!columns_ || single_unnamed_column_) return "";
  const auto name = [](const Column& column) {
    return ParseCount(column.name) ? column.name : Quoted(column.name);
  };
  std::string text = columns_->key ? "column " + name(*columns_->key) : "no keys";
  return columns_->score ? text + ", scores in " + name(*columns_->score) : text;
}

}  // namespace plbf
