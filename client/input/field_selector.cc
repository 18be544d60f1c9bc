#include "client/input/field_selector.h"

#include <algorithm>

namespace plbf {

std::string PathOf(std::string_view list, const std::string& name) {
  return name == list ? name : JoinPath(list, name);
}

FieldSelector FieldSelector::Parse(std::string_view text) {
  const size_t dots = std::min(text.find_first_not_of('.'), text.size());
  if (dots == 0) return {text, Depths::kAlike};
  return {text.substr(dots), dots == 1 ? Depths::kOnlyThisPath : Depths::kAll};
}

bool FieldSelector::MatchesPath(std::string_view path) const {
  const std::string normalized = NormalizedName(path);
  if (!normalized.ends_with(path_)) return false;
  const size_t start = normalized.size() - path_.size();
  return start == 0 || (depths_ != Depths::kOnlyThisPath && normalized[start - 1] == '.');
}

bool FieldSelector::Matches(const Row& row, size_t place) const {
  // A null beside the lists stands for an empty list, and not for a key.
  if (row.kind == Row::Kind::kOuter && row.values[place].empty()) return false;
  // These two tests settle nearly every value without building its path.
  const std::string& name = row.names[place];
  if (LastPartOf(name).size() != LastPartOf(path_).size()) return false;
  if (name == path_ && (row.list.empty() || depths_ != Depths::kOnlyThisPath)) return true;
  return MatchesPath(PathOf(row.list, name));
}

std::string_view FieldSelector::PrefixOf(const Row& row, size_t place) const {
  const std::string_view name = row.names[place];
  return name == row.list ? "" : name.substr(0, name.size() - std::min(name.size(), path_.size()));
}

}  // namespace plbf
