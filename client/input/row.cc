#include "client/input/row.h"

#include <fmt/format.h>

#include "client/input/fields.h"

namespace plbf {

void RowBuffer::Add(Row row) {
  const std::string list(row.list);
  row.names = Copy(row.names);
  row.values = Copy(row.values);
  row.untrimmed = Copy(row.untrimmed);
  row.list = Copy({&list, 1}).front();
  rows_.push_back(row);
}

std::span<const std::string> RowBuffer::Copy(std::span<const std::string> texts) {
  for (const std::string& text : texts) bytes_ += sizeof(std::string) + text.size();
  return texts_.emplace_back(texts.begin(), texts.end());
}

std::string NormalizedName(std::string_view name) {
  std::string normalized = Lowercase(name);
  std::ranges::replace_if(normalized, [](char c) { return c == ' ' || c == '-'; }, '_');
  return normalized;
}

std::string JoinPath(std::string_view path, std::string_view name) {
  return path.empty() ? std::string(name) : fmt::format("{}.{}", path, name);
}

}  // namespace plbf
