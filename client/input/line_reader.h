#ifndef PLBF_CLIENT_INPUT_LINE_READER_H_
#define PLBF_CLIENT_INPUT_LINE_READER_H_

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "client/input/input_file.h"

namespace plbf {

// Bounds the memory that a line, a field or a JSON value can take.
inline constexpr size_t kMaxValueBytes = size_t{16} << 20;

// Takes a file line by line.
class LineReader {
 public:
  enum class Mode {
    kExact,  // Only "\n" ends a line.
    // So do "\r\n" and "\r". A line's byte-order mark, as in files that were joined, is dropped.
    kText,
  };

  struct Line {
    std::string_view text;
    std::string_view ending;  // Empty at the end of the file.
  };

  // `file` must outlive the reader.
  explicit LineReader(InputFile& file, Mode mode = Mode::kText) : file_(file), mode_(mode) {}

  // Empty at the end. A line is valid until the next call.
  absl::StatusOr<std::optional<Line>> Next();

  InputFile& file() const { return file_; }
  uint64_t line_number() const { return line_number_; }

 private:
  size_t FindEnding() const;

  InputFile& file_;
  Mode mode_;
  uint64_t line_number_ = 0;
};

// One of a file's first lines, from which its form is told.
struct HeadLine {
  std::string_view text;  // Not blank. It goes on over line ends that seem to be in quotes.
  uint64_t first = 0;     // Line numbers.
  uint64_t last = 0;
};

// Takes nothing from the file, and is valid until something does.
std::vector<HeadLine> HeadOf(const InputFile& file);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_LINE_READER_H_
