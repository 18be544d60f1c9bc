#include "client/input/json_reader.h"

#include <algorithm>
#include <iterator>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "client/input/fields.h"
#include "client/input/input_file.h"
#include "client/input/line_reader.h"
#include "client/input/row.h"

namespace plbf {
namespace {

using Json = nlohmann::json;

constexpr std::string_view kWhitespace = " \t\r\n";
constexpr size_t kMaxDepth = 64;
constexpr size_t kMaxMembers = 10'000;

// Feeds the file's characters to the JSON parser, and tracks read errors and line numbers for it.
class Cursor {
 public:
  struct Iterator {
    using iterator_category = std::input_iterator_tag;
    using value_type = char;
    using difference_type = std::ptrdiff_t;
    using pointer = const char*;
    using reference = char;

    char operator*() const { return cursor->file_.Peek().front(); }
    Iterator& operator++() {
      cursor->Advance();
      return *this;
    }
    // Only ever compared with the end.
    bool operator==(const Iterator& /*end*/) const { return !cursor->More(); }

    Cursor* cursor;
  };

  explicit Cursor(InputFile& file) : file_(file) {}

  // Skips whitespace and byte-order marks between two values. Returns false at the end of the file.
  bool SkipToValue() {
    for (; More(); Advance()) {
      const std::string_view rest = file_.Peek();
      if (rest.starts_with(kByteOrderMark)) {
        file_.Take(kByteOrderMark.size() - 1);
      } else if (kWhitespace.find(rest.front()) == std::string_view::npos) {
        return true;
      }
    }
    return false;
  }

  void EndRow() { row_bytes_ = 0; }
  uint64_t line() const { return line_; }
  const absl::Status& status() const { return status_; }

 private:
  bool More() {
    if (row_bytes_ > kMaxValueBytes)
      status_.Update(file_.ErrorAt(line_, "a JSON value is longer than 16 MiB"));
    if (file_.Peek().empty() && !file_.at_end() && status_.ok()) status_ = file_.Refill();
    return !file_.Peek().empty() && status_.ok();
  }

  void Advance() {
    const char c = file_.Peek().front();
    if (c == '\r' || (c == '\n' && last_ != '\r')) ++line_;
    last_ = c;
    ++row_bytes_;
    file_.Take(1);
  }

  InputFile& file_;
  absl::Status status_;
  uint64_t line_ = 1;
  size_t row_bytes_ = 0;
  char last_ = 0;
};

// Turns the parser's events into rows.
class RowBuilder final : public Json::json_sax_t {
 public:
  RowBuilder(InputFile& file, Cursor& cursor, bool one_object, const RowVisitor& visit)
      : file_(file), cursor_(cursor), one_object_(one_object), visit_(visit) {}

  const absl::Status& status() const { return status_; }

  bool null() override {
    if (!levels_.empty() && levels_.back().role != Role::kList) return Scalar("");
    file_.Count("skipped", "null");
    return true;
  }

  bool boolean(bool value) override { return Scalar(value ? "true" : "false"); }
  bool number_integer(int64_t value) override { return Scalar(std::to_string(value)); }
  bool number_unsigned(uint64_t value) override { return Scalar(std::to_string(value)); }
  bool number_float(double /*value*/, const std::string& text) override { return Scalar(text); }
  bool string(std::string& value) override { return Scalar(value); }
  bool binary(Json::binary_t& /*value*/) override { return false; }
  bool start_object(size_t /*size*/) override { return Enter(/*is_array=*/false); }
  bool start_array(size_t /*size*/) override { return Enter(/*is_array=*/true); }
  bool end_object() override { return Leave(); }
  bool end_array() override { return Leave(); }

  bool key(std::string& name) override {
    member_ = name;
    return true;
  }

  bool parse_error(size_t /*position*/, const std::string& /*token*/,
                   const Json::exception& error) override {
    std::string_view cause = error.what();
    cause = cause.substr(0, cause.find("; last read"));
    if (const size_t dash = cause.find(" - "); dash != std::string_view::npos)
      cause.remove_prefix(dash + 3);
    const bool of_encoding = cause.find("UTF-8") != std::string_view::npos;
    return Fail(fmt::format("this is not JSON ({}); {}", cause.substr(0, 100),
                            of_encoding
                                ? "name the file's --encoding"
                                : "fix the file, or pass --format list if each line is a key"));
  }

 private:
  enum class Role {
    kOuter,  // The file's single top-level object, or an object nested in it.
    kList,   // An array of rows.
    kRow,
    kMember,  // An object inside a row.
    kIgnored,
  };

  struct Level {
    Role role;
    bool is_array;
    std::string path;
  };

  struct Values {
    std::vector<std::string> names;
    std::vector<std::string> values;
  };

  // Returns the name of the next value.
  std::string Name() const {
    if (levels_.empty()) return "";
    const Level& level = levels_.back();
    if (level.role == Role::kList) return "";
    if (level.is_array) return std::to_string(row_.values.size() + 1);
    return level.path.empty() ? member_ : level.path + "." + member_;
  }

  Role RoleOf(bool is_array) const {
    if (levels_.empty() && !is_array) return one_object_ ? Role::kOuter : Role::kRow;
    if (levels_.empty()) return Role::kList;
    switch (levels_.back().role) {
      case Role::kOuter:
        return is_array ? Role::kList : Role::kOuter;
      case Role::kList:
        return Role::kRow;
      case Role::kIgnored:
        return Role::kIgnored;
      default:
        return is_array ? Role::kIgnored : Role::kMember;
    }
  }

  bool Enter(bool is_array) {
    if (levels_.size() == kMaxDepth) return Fail("the JSON is nested too deeply");
    const Level& level = levels_.emplace_back(Level{RoleOf(is_array), is_array, Name()});
    if (level.role == Role::kList) array_ = level.path;
    if (level.role == Role::kRow) line_ = cursor_.line();
    return true;
  }

  bool Leave() {
    const Role role = levels_.back().role;
    levels_.pop_back();
    if (role == Role::kList) array_.clear();
    if (role == Role::kOuter && levels_.empty()) return outer_.values.empty() || Emit(outer_);
    return role != Role::kRow || Emit(row_);
  }

  bool Scalar(const std::string& value) {
    if (levels_.empty() || levels_.back().role == Role::kList) {
      line_ = cursor_.line();
      row_.names.push_back(array_.empty() ? "1" : array_);
      row_.values.push_back(value);
      return Emit(row_);
    }
    if (levels_.back().role == Role::kIgnored) return true;
    Values& into = levels_.back().role == Role::kOuter ? outer_ : row_;
    if (into.values.size() == kMaxMembers)
      return Fail("an object has too many members; list the keys in an array");
    into.names.push_back(Name());
    into.values.push_back(value);
    return true;
  }

  bool Emit(Values& row) {
    status_ = visit_({row.names, row.values, line_, array_});
    row.names.clear();
    row.values.clear();
    cursor_.EndRow();
    return status_.ok();
  }

  bool Fail(std::string_view message) {
    status_ = file_.ErrorAt(cursor_.line(), message);
    return false;
  }

  InputFile& file_;
  Cursor& cursor_;
  const bool one_object_;
  const RowVisitor& visit_;
  std::vector<Level> levels_;
  std::string member_;
  std::string array_;
  Values row_;
  Values outer_;
  uint64_t line_ = 1;
  absl::Status status_;
};

std::string_view SkipWhitespace(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(kWhitespace), text.size()));
}

// Whether `text` has a second top-level value after its first object.
bool HasSecondValue(std::string_view text) {
  int depth = 0;
  bool quoted = false;
  for (size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (quoted && c == '\\') ++i;
    if (c == '"') quoted = !quoted;
    if (quoted) continue;
    if (c == '{') ++depth;
    if (c == '}' && --depth == 0) return !SkipWhitespace(text.substr(i + 1)).empty();
  }
  return false;
}

}  // namespace

bool IsNamedLikeJsonLines(const InputFile& file) {
  return file.extension() == ".jsonl" || file.extension() == ".ndjson";
}

bool LooksLikeJson(const InputFile& file) {
  const std::string_view text = SkipWhitespace(file.Peek());
  if (text.starts_with('"')) return file.extension() == ".json" || IsNamedLikeJsonLines(file);
  if (!text.starts_with('[') && !text.starts_with('{')) return false;
  const std::string_view inside = SkipWhitespace(text.substr(1));
  const std::string_view openers = text.starts_with('{') ? "\"}" : "\"{[]-0123456789";
  return !inside.empty() && openers.find(inside.front()) != std::string_view::npos;
}

absl::Status ReadJson(InputFile& file, bool one_per_line, const RowVisitor& visit) {
  Cursor cursor(file);
  RowBuilder builder(file, cursor, !one_per_line && !HasSecondValue(file.Peek()), visit);
  const Cursor::Iterator position = {&cursor};
  while (builder.status().ok() && cursor.SkipToValue()) {
    Json::sax_parse<Cursor::Iterator, Json::json_sax_t>(
        position, position, &builder, Json::input_format_t::json, /*strict=*/false);
  }
  return cursor.status().ok() ? builder.status() : cursor.status();
}

}  // namespace plbf
