#ifndef PLBF_CLIENT_INPUT_TABLE_LAYOUT_H_
#define PLBF_CLIENT_INPUT_TABLE_LAYOUT_H_

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "client/input/key_file_options.h"
#include "client/input/line_reader.h"

namespace plbf {

// In order of preference. A space stands for any run of spaces.
inline constexpr std::string_view kSeparators = "\t;|, ";
inline constexpr char kNoSeparator = '\n';

struct TableLayout {
  bool has_address_column() const { return std::ranges::count(has_addresses, true) > 0; }

  char separator = kNoSeparator;
  std::vector<std::string> names;
  bool has_header = false;
  uint64_t lines_above = 0;  // The number of lines before the first row, including the header.
  // For each column, whether it holds addresses in the first rows.
  std::vector<bool> has_addresses;
  bool begins_with_digit = false;  // Most rows do, as with a rank or a date.
  bool may_have_header = false;    // The first row is unlike the others, but is read as a row.
};

struct TableHints {
  std::vector<std::string> names;  // Normalized names, any of which identifies a header.
  std::string_view separators = kSeparators;
  bool declared = false;  // The user or the file's extension says that the file is a table.
  HeaderRow header = HeaderRow::kAuto;
  std::optional<size_t> key_place;  // Set if the user has chosen the key's column by its number.
};

// Returns nullopt if the lines do not look like a table. Never does so if `hints.declared` is set.
std::optional<TableLayout> FindTable(std::span<const HeadLine> head, const TableHints& hints);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_TABLE_LAYOUT_H_
