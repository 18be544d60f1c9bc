#ifndef PLBF_CLIENT_INPUT_LIST_READER_H_
#define PLBF_CLIENT_INPUT_LIST_READER_H_

#include <functional>
#include <span>
#include <string_view>

#include <absl/status/status.h>

#include "client/input/line_reader.h"

namespace plbf {

enum class ListKind {
  kText,       // Words or passwords: after a header of comments, each line is a key.
  kAddresses,  // Comments, hosts entries and ad-block rules may appear on any line.
  kHosts,
  kAdblock,
};

ListKind KindOfList(std::span<const HeadLine> head);

// Such as "a hosts file".
std::string_view Describe(ListKind kind);

// A key is valid only during the call.
using KeyVisitor = std::function<absl::Status(std::string_view key)>;

// Drops empty lines, and the spaces around a key. A line with more text after an address is an
// error if `strict`, and otherwise a single key.
absl::Status ReadList(LineReader& lines, ListKind kind, bool strict, const KeyVisitor& visit);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_LIST_READER_H_
