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

#include "client/input/reading_notes.h"
#include "client/input/unpack.h"
#include "core/bytes/byte_reader.h"

namespace plbf {

// An encoding name that means: take the bytes as they are, with no check.
inline constexpr std::string_view kAnyBytes = "bytes";

// Streams a file or standard input, unpacked and converted to UTF-8.
class InputFile {
 public:
  // "-" is standard input. An empty `encoding` means UTF-8. An encoding that is detected in the
  // file overrides any `encoding` except kAnyBytes.
  static absl::StatusOr<InputFile> Open(const std::string& path, const std::string& encoding,
                                        const MemberChoice& member = {});

  // The buffered bytes that have not been taken. After Open(), that is the entire file or enough of
  // it to detect the format.
  std::string_view Peek() const { return std::string_view(buffer_).substr(taken_); }
  void Take(size_t bytes) { taken_ += bytes; }
  // Extends Peek(), or else makes at_end() true. Invalidates earlier views.
  absl::Status Refill();
  bool at_end() const { return at_end_; }

  // For messages. It includes the path inside an archive.
  const std::string& name() const { return name_; }
  // The extension in lower case, ignoring a compression suffix: ".csv" for "A.CSV.gz".
  std::string extension() const;
  // The layers that were removed, and the encoding if it is not UTF-8.
  const std::vector<std::string>& conversions() const { return conversions_; }
  // The share of the file that has been read, if its size is known.
  std::optional<double> progress() const;

  absl::Status Error(std::string_view message) const;
  absl::Status ErrorAt(uint64_t line, std::string_view message) const;

  ReadingNotes& notes() { return notes_; }
  const ReadingNotes& notes() const { return notes_; }
  // Returns one line with the file's name, `found`, the conversions and the counts of notes().
  std::string Summary(std::string_view found) const;

 private:
  InputFile() = default;

  absl::Status UnpackAndDecode(const std::string& encoding, const MemberChoice& member);

  std::string name_;
  std::shared_ptr<std::FILE> file_;
  uint64_t file_bytes_ = 0;
  ByteSource source_;
  std::string buffer_;
  size_t taken_ = 0;
  bool at_end_ = false;
  std::vector<std::string> conversions_;
  ReadingNotes notes_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_INPUT_FILE_H_
