#include "client/input/json_reader.h"

#include <algorithm>
#include <iterator>
#include <string>
#include <string_view>
#include <utility>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "client/input/fields.h"
#include "client/input/input_file.h"
#include "client/input/line_reader.h"
#include "client/input/row.h"
#include "client/input/tree_rows.h"

namespace plbf {
namespace {

using Json = nlohmann::json;

constexpr std::string_view kWhitespace = " \t\r\n";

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

  void EndValue() { value_bytes_ = 0; }
  uint64_t line() const { return line_; }
  const absl::Status& status() const { return status_; }

 private:
  bool More() {
    if (value_bytes_ > kMaxValueBytes)
      status_.Update(file_.ErrorAt(line_, "a JSON value is longer than 16 MiB"));
    if (file_.Peek().empty() && !file_.at_end() && status_.ok()) status_ = file_.Refill();
    return !file_.Peek().empty() && status_.ok();
  }

  void Advance() {
    const char c = file_.Peek().front();
    if (c == '\r' || (c == '\n' && last_ != '\r')) ++line_;
    last_ = c;
    ++value_bytes_;
    file_.Take(1);
  }

  InputFile& file_;
  absl::Status status_;
  uint64_t line_ = 1;
  size_t value_bytes_ = 0;
  char last_ = 0;
};

// Passes the parser's events on to TreeRows.
class JsonEvents final : public Json::json_sax_t {
 public:
  JsonEvents(InputFile& file, Cursor& cursor, TreeRows& rows, bool may_be_list)
      : file_(file), cursor_(cursor), rows_(rows), may_be_list_(may_be_list) {}

  const absl::Status& status() const { return status_; }

  bool null() override { return Check(rows_.Null(cursor_.line())); }
  bool boolean(bool value) override { return Scalar(value ? "true" : "false"); }
  bool number_integer(int64_t value) override { return Scalar(std::to_string(value)); }
  bool number_unsigned(uint64_t value) override { return Scalar(std::to_string(value)); }
  bool number_float(double /*value*/, const std::string& text) override { return Scalar(text); }
  bool string(std::string& value) override { return Scalar(value); }
  bool binary(Json::binary_t& /*value*/) override { return false; }
  bool start_object(size_t /*size*/) override {
    return Check(rows_.Enter(/*is_array=*/false, cursor_.line()));
  }
  bool start_array(size_t /*size*/) override {
    return Check(rows_.Enter(/*is_array=*/true, cursor_.line()));
  }
  bool end_object() override { return Check(rows_.Leave()); }
  bool end_array() override { return Check(rows_.Leave()); }

  bool key(std::string& name) override {
    rows_.SetName(name);
    return true;
  }

  bool parse_error(size_t /*position*/, const std::string& token,
                   const Json::exception& error) override {
    std::string_view cause = error.what();
    cause = cause.substr(0, cause.find("; last read"));
    if (const size_t dash = cause.find(" - "); dash != std::string_view::npos)
      cause.remove_prefix(dash + 3);
    std::string_view remedy = "fix the file";
    if (cause.find("UTF-8") != std::string_view::npos) {
      remedy = "name the file's --encoding";
    } else if (token.ends_with('/') || token.ends_with('#')) {
      remedy = "remove the comment, since JSON can have none";
    } else if (may_be_list_) {
      remedy = "fix the file, or pass --format list if each entire line is a key";
    } else if (file_.at_end() && file_.Peek().empty()) {
      remedy = "the file may be truncated, so fetch it again";
    }
    return Check(file_.ErrorAt(
        cursor_.line(), fmt::format("this is not JSON ({}); {}", cause.substr(0, 100), remedy)));
  }

 private:
  bool Scalar(std::string_view value) { return Check(rows_.Scalar(value, cursor_.line())); }

  bool Check(absl::Status status) {
    cursor_.EndValue();
    status_ = std::move(status);
    return status_.ok();
  }

  InputFile& file_;
  Cursor& cursor_;
  TreeRows& rows_;
  const bool may_be_list_;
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

absl::Status ReadJson(InputFile& file, const JsonOptions& options, const RowVisitor& visit) {
  Cursor cursor(file);
  TreeRows rows(file, {options.one_per_line || HasSecondValue(file.Peek()), options.field}, visit);
  JsonEvents events(file, cursor, rows, options.may_be_list);
  const Cursor::Iterator position = {&cursor};
  while (events.status().ok() && cursor.SkipToValue()) {
    Json::sax_parse<Cursor::Iterator, Json::json_sax_t>(
        position, position, &events, Json::input_format_t::json, /*strict=*/false);
  }
  return cursor.status().ok() ? events.status() : cursor.status();
}

}  // namespace plbf
