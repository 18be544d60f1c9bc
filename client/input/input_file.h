#ifndef PLBF_CLIENT_INPUT_INPUT_FILE_H_
#define PLBF_CLIENT_INPUT_INPUT_FILE_H_

#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/byte_reader.h"

namespace plbf {

// As an encoding: whatever is there, with no check.
inline constexpr std::string_view kAnyBytes = "bytes";

// A file or standard input, decompressed and in UTF-8, as a stream. It also keeps what its readers
// found and skipped, for the summary.
class InputFile {
 public:
  // "-" is standard input. An empty `encoding` is UTF-8. What the file itself shows wins over any
  // but kAnyBytes.
  static absl::StatusOr<InputFile> Open(const std::string& path, const std::string& encoding);

  // What has been read and not taken. At first that is all of the file, or enough to tell its form.
  std::string_view Peek() const { return std::string_view(buffer_).substr(taken_); }
  void Take(size_t bytes) { taken_ += bytes; }
  // Makes Peek() longer, or else at_end() true. Earlier views become invalid.
  absl::Status Refill();
  bool at_end() const { return at_end_; }

  // In lower case, and without that of a compression: ".csv" for "A.CSV.gz".
  std::string extension() const;
  // The share that has been read, if the size is known.
  std::optional<double> progress() const;

  absl::Status Error(std::string_view message) const;
  absl::Status ErrorAt(uint64_t line, std::string_view message) const;

  // Counts something for the summary, as in ("skipped", "comment"). Give it literals.
  void Count(std::string_view verb, std::string_view noun, uint64_t times = 1);
  // One line: the name, `found`, how the file was packed, and the counts.
  std::string Summary(std::string_view found) const;

 private:
  struct Tally {
    std::string_view verb;
    std::string_view noun;
    uint64_t times = 0;
  };

  InputFile() = default;

  absl::Status Unpack(const std::string& encoding);

  std::string name_;
  std::shared_ptr<std::FILE> file_;
  uint64_t file_bytes_ = 0;
  ByteSource source_;
  std::string buffer_;
  size_t taken_ = 0;
  bool at_end_ = false;
  std::vector<std::string> packing_;
  std::vector<Tally> tallies_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_INPUT_FILE_H_
