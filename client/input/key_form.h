// The forms that a file of keys can have. To add a form, write one file in forms/, and add a line
// to key_form.cc.

#ifndef PLBF_CLIENT_INPUT_KEY_FORM_H_
#define PLBF_CLIENT_INPUT_KEY_FORM_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "client/input/input_file.h"
#include "client/input/key_file_options.h"
#include "client/input/key_sink.h"
#include "client/input/line_reader.h"

namespace plbf {

// The start of a file, from which its form is detected. The texts in `head` are valid until the
// file is next read.
struct FileSample {
  static FileSample Of(const InputFile& file, const KeyFileOptions& options);

  const InputFile& file;
  const KeyFileOptions& options;
  std::vector<HeadLine> head;
  // The lines of `head` that are not comments, trimmed and without trailing comments.
  std::vector<std::string> entries;
};

// How well a form explains a sample, from the weakest evidence to the strongest.
enum class FormFit : uint8_t {
  kNone,
  kAnyText,
  kAddresses,  // Most lines are addresses.
  kColumns,    // Most lines split into columns.
  kSyntax,     // Most lines have the form's own syntax.
  kOpening,    // The first characters leave no doubt.
};

struct KeyForm {
  std::vector<std::string_view> formats;  // The values of --format that allow it, its own first.
  std::string_view description;           // Such as "a hosts file".
  FormFit (*fit)(const FileSample& sample) = nullptr;
  // Reads `keys.file()` to its end. It may give a more exact description to `keys`.
  absl::Status (*read)(const FileSample& sample, KeySink& keys) = nullptr;
  bool has_columns = false;
  bool is_blocklist = false;  // Its syntax says that the names are blocked.
};

// Returns the form that fits best, among those that the sample's options allow.
const KeyForm& ChooseForm(const FileSample& sample);

// The values of --format.
std::vector<std::string_view> FormatNames();
bool FormatHasColumns(std::string_view format);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_FORM_H_
