#ifndef PLBF_CLIENT_INPUT_FIELD_SELECTOR_H_
#define PLBF_CLIENT_INPUT_FIELD_SELECTOR_H_

#include <string>
#include <string_view>

#include "client/input/row.h"

namespace plbf {

// Returns a path such as "data.items.threat.url". A plain array's values are named after the array.
std::string PathOf(std::string_view list, const std::string& name);

// Matches a field of a JSON or YAML document by the end of its path, in any letter case.
class FieldSelector {
 public:
  enum class Depths {
    kAlike,         // "url": in the main list, and elsewhere if the value looks like a key.
    kAll,           // "..url": at every depth.
    kOnlyThisPath,  // ".items.url": only at this path from the top.
  };

  // Takes a value of --key-column.
  static FieldSelector Parse(std::string_view text);
  FieldSelector(std::string_view path, Depths depths)
      : path_(NormalizedName(path)), depths_(depths) {}

  const std::string& path() const { return path_; }  // Normalized, and without leading dots.
  Depths depths() const { return depths_; }

  bool MatchesPath(std::string_view path) const;
  // `place` is an index of the row's values.
  bool Matches(const Row& row, size_t place) const;
  // For a value that matches, returns the objects around it within its row: "reporter." for the
  // field "url" in the column "reporter.url". It is empty if the value is the row's own.
  std::string_view PrefixOf(const Row& row, size_t place) const;

 private:
  std::string path_;
  Depths depths_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_FIELD_SELECTOR_H_
