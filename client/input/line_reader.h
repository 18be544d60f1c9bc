#ifndef PLBF_CLIENT_INPUT_LINE_READER_H_
#define PLBF_CLIENT_INPUT_LINE_READER_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/input/input_file.h"
#include "client/input/reading_notes.h"

namespace plbf {

// Bounds the memory that a line, a field or a JSON value can take.
inline constexpr size_t kMaxValueBytes = size_t{16} << 20;

// Reads a file line by line.
class LineReader {
 public:
  enum class Mode {
    kExact,  // Only "\n" ends a line.
    // "\n", "\r\n" and "\r" all end a line. A byte-order mark at the start of any line is dropped,
    // since concatenated files have those.
    kText,
  };

  struct Line {
    std::string_view text;
    std::string_view ending;  // Empty at the end of the file.
  };

  // `file` must outlive the reader.
  explicit LineReader(InputFile& file, Mode mode = Mode::kText) : file_(file), mode_(mode) {}

  // Returns nullopt at the end of the file. A line is valid until the next call.
  absl::StatusOr<std::optional<Line>> Next();

  // Visits each remaining line, trimmed. Empty lines and those that `is_comment` accepts are only
  // counted.
  absl::Status ForEachEntry(const std::function<bool(std::string_view)>& is_comment,
                            const std::function<absl::Status(std::string_view)>& visit);

  InputFile& file() const { return file_; }
  uint64_t line_number() const { return current_.line; }
  const Excerpt& current() const { return current_; }

  // These refer to the current line.
  void Count(std::string_view verb, std::string_view noun) const {
    file_.notes().Count(verb, noun, current_);
  }
  void SkipEntry(std::string_view noun) const { file_.notes().SkipEntry(noun, current_); }
  absl::Status Error(std::string_view message) const {
    return file_.ErrorAt(current_.line, message);
  }

 private:
  size_t FindEnding() const;

  InputFile& file_;
  Mode mode_;
  Excerpt current_;
};

// One of a file's first lines, which are used to detect its format.
struct HeadLine {
  std::string_view text;  // Never blank. Spans several lines if the line ends seem to be in quotes.
  uint64_t first = 0;     // Line numbers.
  uint64_t last = 0;
};

// Returns the first lines without consuming them. They are valid until the file is next read.
std::vector<HeadLine> HeadOf(const InputFile& file);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_LINE_READER_H_
