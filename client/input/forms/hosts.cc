// A hosts file. The keys are the names after each address.

#include <absl/status/status.h>

#include "client/input/address_lines.h"
#include "client/input/key_form.h"
#include "client/input/line_reader.h"
#include "client/input/text_patterns.h"

namespace plbf {
namespace {

FormFit FitHosts(const FileSample& sample) {
  return Mostly(sample.entries, IsBlockingEntry) ? FormFit::kSyntax : FormFit::kNone;
}

absl::Status ReadHosts(const FileSample& sample, KeySink& keys) {
  LineReader lines(keys.file());
  return ReadAddressLines(sample, lines,
                          {.marks_begin_comments = true, .any_ip_begins_entry = true}, keys);
}

}  // namespace

KeyForm HostsForm() {
  return {.formats = {"hosts", "list"},
          .description = "a hosts file",
          .fit = FitHosts,
          .read = ReadHosts,
          .is_blocklist = true};
}

}  // namespace plbf
