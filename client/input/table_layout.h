#ifndef PLBF_CLIENT_INPUT_TABLE_LAYOUT_H_
#define PLBF_CLIENT_INPUT_TABLE_LAYOUT_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "client/input/line_reader.h"

namespace plbf {

// In the order in which they are preferred. A space stands for any run of them.
inline constexpr std::string_view kSeparators = "\t;|, ";
inline constexpr char kNoSeparator = '\n';

struct TableLayout {
  char separator = kNoSeparator;
  std::vector<std::string> names;
  bool has_header = false;
  uint64_t lines_above = 0;  // The header is the last of them.
  // By column, in the first rows.
  std::vector<bool> has_addresses;
};

struct TableClues {
  std::vector<std::string> names;  // Plain names, any of which marks a header.
  std::string_view separators = kSeparators;
  bool declared = false;  // By the user, or by the file's name.
};

// Empty if the lines are better taken whole. A declared table is always found.
std::optional<TableLayout> FindTable(std::span<const HeadLine> head, const TableClues& clues);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_TABLE_LAYOUT_H_
