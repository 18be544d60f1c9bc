#ifndef PLBF_CLIENT_INPUT_FIELD_SPLITTER_H_
#define PLBF_CLIENT_INPUT_FIELD_SPLITTER_H_

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace plbf {

// Splits a table's row into fields, quoted as in RFC 4180. Spaces around a field are trimmed unless
// they are in quotes. It never fails, because it also runs on files that may not be tables; a
// reader checks fault() and in_quotes().
class FieldSplitter {
 public:
  // A space stands for any run of spaces.
  explicit FieldSplitter(char separator) : separator_(separator) {}

  // Begins a new row, unless the previous line ended in quotes.
  void Add(std::string_view line, std::string_view ending = "");

  bool in_quotes() const { return in_quotes_; }
  // Why the row is malformed, or an empty string.
  std::string_view fault() const { return fault_; }
  std::span<const std::string> fields() const { return {fields_.data(), count_}; }
  // As in Row::untrimmed.
  std::span<const std::string> untrimmed() const { return {untrimmed_.data(), count_}; }

 private:
  // Each takes one field off the front of `rest`, up to the next separator.
  void StartField(std::string_view& rest);
  void ContinueQuoted(std::string_view& rest);

  char separator_;
  // These are reused from row to row, to avoid allocations.
  std::vector<std::string> fields_;
  std::vector<std::string> untrimmed_;
  size_t count_ = 0;
  bool in_quotes_ = false;
  std::string_view fault_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_FIELD_SPLITTER_H_
