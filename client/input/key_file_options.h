#ifndef PLBF_CLIENT_INPUT_KEY_FILE_OPTIONS_H_
#define PLBF_CLIENT_INPUT_KEY_FILE_OPTIONS_H_

#include <string>
#include <string_view>

#include "plbf/filter_info.h"

namespace plbf {

// As a score column, means that the file has no scores.
inline constexpr std::string_view kNoColumn = "none";

struct ColumnSelection {
  bool selects_score() const { return !score.empty() && score != kNoColumn; }

  // Each is a case-insensitive column name, or a column number from 1. If empty, the column is
  // detected from the rows.
  std::string key;
  std::string score;
  // The file holds non-keys, so its rows may have scores without keys. A selector that matches no
  // column is ignored, because it was meant for the file of keys.
  bool of_non_keys = false;
};

// Whether a table's first row names its columns.
enum class HeaderRow { kAuto, kYes, kNo };

// Which entries give keys, in a file that has both entries that block and exceptions to them.
enum class Entries {
  kBlocked,
  kExceptions,
  kAll,
  // Acts as kExceptions for a blocklist, such as a hosts file or an ad blocker's rules. From any
  // other file it takes all entries, and fails if a line is in a blocklist's syntax.
  kForAllowlist,
};

inline constexpr std::string_view kAutoFormat = "auto";

struct KeyFileOptions {
  std::string format = std::string(kAutoFormat);  // One of FormatNames().
  ColumnSelection columns;
  std::string encoding;  // As for InputFile.
  std::string member;    // The path of the file to read, in an archive with several.
  HeaderRow header = HeaderRow::kAuto;
  bool keep_spaces = false;  // Around a key in a table, or in a list of free text.
  Entries entries = Entries::kBlocked;
  KeyType key_type = KeyType::kBytes;  // A key that is not of this type is an error.
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_FILE_OPTIONS_H_
