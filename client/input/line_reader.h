#ifndef PLBF_CLIENT_INPUT_LINE_READER_H_
#define PLBF_CLIENT_INPUT_LINE_READER_H_

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

namespace plbf {

// Streams a file, or standard input, line by line.
class LineReader {
 public:
  enum class Mode {
    // Any bytes. Only "\n" ends a line.
    kExact,
    // Text. "\n", "\r\n" and "\r" end a line, a byte-order mark is dropped, and a file that is
    // compressed or in UTF-16 is refused.
    kText,
  };

  struct Line {
    std::string_view text;
    std::string_view ending;  // Empty at the end of the file.
  };

  // "-" is standard input.
  static absl::StatusOr<LineReader> Open(const std::string& path, Mode mode);

  // Empty at the end. A line is valid until the next call.
  absl::StatusOr<std::optional<Line>> Next();
  // Passes over lines of nothing but spaces.
  absl::StatusOr<std::optional<Line>> NextNonBlank();
  // Makes Next() give the same line again.
  void PutBack();

  // Some of what comes next.
  std::string_view Peek() const { return std::string_view(buffer_).substr(next_); }

  const std::string& name() const { return name_; }
  uint64_t line_number() const { return line_number_; }
  uint64_t blank_lines() const { return blank_lines_; }
  // The share that has been read, if the size is known.
  std::optional<double> progress() const;

  // An error that names the file and a line.
  absl::Status ErrorAt(uint64_t line_number, std::string_view message) const;

 private:
  using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;
  LineReader(File file, std::string name, Mode mode);

  absl::Status Refill();
  absl::Status CheckIsText();
  size_t FindEnding() const;

  File file_;
  std::string name_;
  Mode mode_;
  uint64_t file_bytes_ = 0;
  uint64_t bytes_read_ = 0;
  bool at_end_ = false;
  std::string buffer_;
  size_t last_ = 0;  // Where the last line given begins.
  size_t next_ = 0;
  uint64_t line_number_ = 0;
  uint64_t blank_lines_ = 0;  // That NextNonBlank() passed over.
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_LINE_READER_H_
