#include "client/input/yaml_reader.h"

#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <yaml.h>

#include "client/input/fields.h"
#include "client/input/line_reader.h"
#include "client/input/text_patterns.h"
#include "client/input/tree_rows.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr std::string_view kStarAdvice = "put quotes around a value that begins with '*'";

class YamlReader {
 public:
  YamlReader(InputFile& file, TreeRows& rows) : file_(file), rows_(rows) {
    yaml_parser_initialize(&parser_);
    const auto read = [](void* self, unsigned char* buffer, size_t room, size_t* size) {
      return static_cast<int>(static_cast<YamlReader*>(self)->Read(buffer, room, *size));
    };
    yaml_parser_set_input(&parser_, read, this);
  }
  YamlReader(const YamlReader&) = delete;
  YamlReader& operator=(const YamlReader&) = delete;
  ~YamlReader() { yaml_parser_delete(&parser_); }

  absl::Status Run() {
    for (bool ended = false; !ended; event_bytes_ = 0) {
      yaml_event_t event;
      if (yaml_parser_parse(&parser_, &event) == 0) return Failure();
      ended = event.type == YAML_STREAM_END_EVENT;
      const absl::Status status = Take(event);
      yaml_event_delete(&event);
      PLBF_RETURN_IF_ERROR(status);
    }
    return absl::OkStatus();
  }

 private:
  enum class Expecting { kElement, kName, kValue };

  bool Read(unsigned char* buffer, size_t room, size_t& size) {
    if (file_.Peek().empty() && !file_.at_end()) status_.Update(file_.Refill());
    size = file_.Peek().copy(reinterpret_cast<char*>(buffer), room);
    file_.Take(size);
    event_bytes_ += size;
    if (event_bytes_ > kMaxValueBytes)
      status_.Update(file_.ErrorAt(parser_.mark.line + 1, "a YAML value is longer than 16 MiB"));
    return status_.ok();
  }

  absl::Status Take(const yaml_event_t& event) {
    const uint64_t line = event.start_mark.line + 1;
    switch (event.type) {
      case YAML_SCALAR_EVENT:
        return TakeScalar(event, line);
      case YAML_SEQUENCE_START_EVENT:
      case YAML_MAPPING_START_EVENT:
        if (BeginNode() == Expecting::kName)
          return file_.ErrorAt(line, "the name of a member must be plain text");
        levels_.push_back(event.type == YAML_MAPPING_START_EVENT ? Expecting::kName
                                                                 : Expecting::kElement);
        return rows_.Enter(levels_.back() == Expecting::kElement, line);
      case YAML_SEQUENCE_END_EVENT:
      case YAML_MAPPING_END_EVENT:
        levels_.pop_back();
        return rows_.Leave();
      case YAML_ALIAS_EVENT:
        return file_.ErrorAt(line, fmt::format("aliases are not read; {}", kStarAdvice));
      default:
        return absl::OkStatus();
    }
  }

  absl::Status TakeScalar(const yaml_event_t& event, uint64_t line) {
    const auto& scalar = event.data.scalar;
    const std::string_view text(reinterpret_cast<const char*>(scalar.value), scalar.length);
    const bool plain = scalar.style == YAML_PLAIN_SCALAR_STYLE;
    if (BeginNode() == Expecting::kName) {
      rows_.SetName(text);
      return absl::OkStatus();
    }
    // YAML joins the lines of a value, so an item that lacks its dash would spoil the one before.
    const bool is_element = !levels_.empty() && levels_.back() == Expecting::kElement;
    if (plain && is_element && event.end_mark.line > event.start_mark.line)
      return file_.ErrorAt(
          line, "this item continues on the next line; check that line's dash and indentation");
    std::string_view words = text;
    if (event.end_mark.line > event.start_mark.line && IsAddress(TakeWord(words, " \n")) &&
        IsAddress(TakeWord(words, " \n")))
      return file_.ErrorAt(line, "these addresses form one value; put '- ' before each");
    const bool is_null = plain && (text.empty() || IsWordOf("~ null Null NULL", text));
    return is_null ? rows_.Null(line) : rows_.Scalar(text, line);
  }

  // Returns what the new node is. Call this once for each node, because in a mapping it alternates
  // between names and values.
  Expecting BeginNode() {
    if (levels_.empty() || levels_.back() == Expecting::kElement) return Expecting::kElement;
    const bool is_name = levels_.back() == Expecting::kName;
    return std::exchange(levels_.back(), is_name ? Expecting::kValue : Expecting::kName);
  }

  absl::Status Failure() const {
    PLBF_RETURN_IF_ERROR(status_);
    const std::string_view problem = parser_.problem != nullptr ? parser_.problem : "out of memory";
    const std::string_view context = parser_.context != nullptr ? parser_.context : "";
    if (parser_.error == YAML_READER_ERROR)
      return file_.Error(
          fmt::format("this is not YAML ({}); check the file's --encoding", problem));
    return file_.ErrorAt(parser_.problem_mark.line + 1,
                         fmt::format("this is not YAML ({}); {}", problem,
                                     context.ends_with("alias") ? kStarAdvice : "fix the file"));
  }

  InputFile& file_;
  TreeRows& rows_;
  yaml_parser_t parser_{};
  std::vector<Expecting> levels_;
  size_t event_bytes_ = 0;
  absl::Status status_;
};

}  // namespace

absl::Status ReadYaml(InputFile& file, const std::string& field, const RowVisitor& visit) {
  TreeRows rows(file, {.field = field}, visit);
  return YamlReader(file, rows).Run();
}

}  // namespace plbf
