#include "client/input/field_splitter.h"

#include <algorithm>

#include "client/input/fields.h"

namespace plbf {
namespace {

constexpr size_t kMaxFields = 100'000;

// Takes the text before the next `mark`, or all of it, off the front of `rest`.
std::string_view TakeUntil(char mark, std::string_view& rest) {
  const std::string_view taken = rest.substr(0, rest.find(mark));
  rest.remove_prefix(taken.size());
  return taken;
}

}  // namespace

void FieldSplitter::Add(std::string_view line, std::string_view ending) {
  if (in_quotes_) {
    ContinueQuoted(line);
  } else {
    count_ = 0;
    fault_ = "";
    if (separator_ == ' ') line = Trim(line);
    StartField(line);
  }
  while (!line.empty() && count_ < kMaxFields) {
    line.remove_prefix(1);
    StartField(line);
  }
  if (!line.empty()) fault_ = "the row has too many fields; put each key on its own line";
  if (in_quotes_) fields_[count_ - 1] += ending;
}

void FieldSplitter::StartField(std::string_view& rest) {
  if (++count_ > fields_.size()) {
    fields_.emplace_back();
    untrimmed_.emplace_back();
  }
  std::string& field = fields_[count_ - 1];
  untrimmed_[count_ - 1].clear();
  const size_t start =
      std::min(rest.find_first_not_of(separator_ == '\t' ? " " : kBlanks), rest.size());
  if (rest.substr(start).starts_with('"')) {
    rest.remove_prefix(start + 1);
    field.clear();
    in_quotes_ = true;
    ContinueQuoted(rest);
    return;
  }
  if (separator_ == ' ') rest.remove_prefix(start);
  const std::string_view text = TakeUntil(separator_, rest);
  field = TrimFreeText(text);
  if (field.size() < text.size()) untrimmed_[count_ - 1] = text;
}

void FieldSplitter::ContinueQuoted(std::string_view& rest) {
  std::string& field = fields_[count_ - 1];
  for (field += TakeUntil('"', rest); rest.starts_with("\"\""); field += TakeUntil('"', rest)) {
    field += '"';
    rest.remove_prefix(2);
  }
  if (rest.empty()) return;
  rest.remove_prefix(1);
  in_quotes_ = false;
  const std::string_view after = Trim(TakeUntil(separator_, rest));
  if (after.empty()) return;
  field += after;
  fault_ = "text follows a closing quote; double each quote inside a quoted field";
}

}  // namespace plbf
