#include "client/input/reading_notes.h"

#include <utility>

#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/text_patterns.h"

namespace plbf {

void ReadingNotes::Count(std::string_view verb, std::string_view noun, Excerpt where) {
  constexpr size_t kKeptBytes = 200;
  auto place = counters_.end();  // A new counter goes after the last counter with this verb.
  for (auto counter = counters_.begin(); counter != counters_.end(); ++counter) {
    if (counter->verb != verb) continue;
    if (counter->noun == noun) {
      ++counter->times;
      return;
    }
    place = counter + 1;
  }
  counters_.insert(place,
                   {verb, noun, 1, where.line, std::string(where.text.substr(0, kKeptBytes))});
}

void ReadingNotes::Warn(std::string_view kind, uint64_t line, std::string_view message) {
  if (IsOneOf(warned_kinds_, kind)) return;
  warned_kinds_.push_back(kind);
  warnings_.push_back(fmt::format("line {}: {}", line, message));
}

std::string ReadingNotes::CountsAsText() const {
  std::string text;
  std::string_view verb;
  for (const Counter& counter : counters_) {
    text += std::exchange(verb, counter.verb) == counter.verb ? ", " : fmt::format("; {} ", verb);
    text += FormatCount(counter.times, counter.noun);
  }
  return text;
}

}  // namespace plbf
