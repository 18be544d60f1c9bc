// Each line's bytes exactly, up to a line feed. Only --format chooses this form.

#include <optional>

#include <absl/status/status.h>

#include "client/input/key_form.h"
#include "client/input/line_reader.h"
#include "core/status/status.h"

namespace plbf {
namespace {

FormFit FitExactLines(const FileSample& /*sample*/) { return FormFit::kNone; }

absl::Status ReadExactLines(const FileSample& /*sample*/, KeySink& keys) {
  for (LineReader lines(keys.file(), LineReader::Mode::kExact);;) {
    PLBF_ASSIGN_OR_RETURN(const std::optional<LineReader::Line> line, lines.Next());
    if (!line) return absl::OkStatus();
    if (line->text.ends_with('\r')) lines.Count("kept", "carriage return");
    PLBF_RETURN_IF_ERROR(keys.Add(line->text, lines.line_number()));
  }
}

}  // namespace

KeyForm ExactLinesForm() { return {{"lines"}, "exact lines", FitExactLines, ReadExactLines}; }

}  // namespace plbf
