// Reads lines of addresses. People join lists together, so any line may also be a comment, an entry
// of a hosts file, or an ad blocker's rule.

#ifndef PLBF_CLIENT_INPUT_ADDRESS_LINES_H_
#define PLBF_CLIENT_INPUT_ADDRESS_LINES_H_

#include <string_view>

#include <absl/status/status.h>

#include "client/input/key_form.h"
#include "client/input/key_sink.h"
#include "client/input/line_reader.h"

namespace plbf {

// True for a line of a hosts file that points a name nowhere, or that names the local machine.
bool IsBlockingEntry(std::string_view line);

// How to read the lines whose meaning depends on the file's form.
struct AddressDialect {
  bool marks_begin_comments = false;   // "#word" is a comment, and not a key.
  bool any_ip_begins_entry = false;    // "192.0.2.1 name" is an entry of a hosts file.
  bool other_lines_are_rules = false;  // A line that is not a host or a URL is a rule.
};

absl::Status ReadAddressLines(const FileSample& sample, LineReader& lines, AddressDialect dialect,
                              KeySink& keys);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_ADDRESS_LINES_H_
