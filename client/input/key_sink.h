#ifndef PLBF_CLIENT_INPUT_KEY_SINK_H_
#define PLBF_CLIENT_INPUT_KEY_SINK_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>

#include "client/input/input_file.h"
#include "client/input/key_file_options.h"
#include "client/input/key_type_advice.h"
#include "client/input/reading_notes.h"
#include "client/input/wrapped_addresses.h"

namespace plbf {

struct KeyRow {
  std::optional<std::string_view> key;
  std::optional<double> score;
};

// A row is valid only during the call.
using KeyRowVisitor = std::function<absl::Status(const KeyRow&)>;

// Takes the keys from a form's reader, and applies the checks that all forms share. It holds the
// first keys back, so that none of a misread file reaches the visitor.
class KeySink {
 public:
  // `format` is the value of --format that would force this reading. The references must outlive
  // the sink.
  KeySink(InputFile& file, const KeyFileOptions& options, std::string_view format,
          const KeyRowVisitor& visit)
      : file_(file), options_(options), format_(format), visit_(visit) {}

  absl::Status Add(const KeyRow& row, uint64_t line);
  absl::Status Add(std::string_view key, uint64_t line) { return Add({.key = key}, line); }
  // Takes a name that a rule unblocks. `where` is that rule.
  absl::Status AddException(std::string_view key, Excerpt where);
  // Counts an exception that is not taken, because the blocked names are being read.
  void SkipException(Excerpt where);
  // Call it for a line in a blocklist's syntax. Fails if the file was taken for a plain list of
  // allowed keys, since allowing a blocklist's entries would unblock them all.
  absl::Status CheckBlocklistLine(Excerpt where) const;
  // Call it for a rule that blocks a name's subdomains too.
  void NoteSubdomainRule() { advice_.NoteSubdomainRule(); }

  // Call it once the reader has succeeded.
  absl::Status Finish();

  // Returns the key for a line or a field of free text, and reports the spaces around it.
  std::string_view TrimKey(std::string_view text, uint64_t line);

  InputFile& file() const { return file_; }
  const KeyFileOptions& options() const { return options_; }
  uint64_t count() const { return count_; }

  const std::string& description() const { return description_; }
  const KeyTypeAdvice& advice() const { return advice_; }
  void Describe(std::string description) { description_ = std::move(description); }

 private:
  struct HeldRow {
    std::optional<std::string> key;
    std::optional<double> score;
  };

  absl::Status Take(const KeyRow& row, uint64_t line);
  absl::Status CheckIsText(std::string_view key, uint64_t line) const;
  absl::Status CheckKeyType(std::string_view key, uint64_t line) const;
  absl::Status CheckNotWrapped() const;
  void WarnIfWrapped();
  absl::Status Release();

  InputFile& file_;
  const KeyFileOptions& options_;
  std::string_view format_;
  const KeyRowVisitor& visit_;
  std::string description_;
  uint64_t count_ = 0;
  std::vector<HeldRow> held_;
  WrappedAddresses wrapped_;
  KeyTypeAdvice advice_;
  // The user has said that each line is a key, whatever it looks like.
  const bool lines_are_keys_ = options_.format == "list" || options_.format == "lines";
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_SINK_H_
