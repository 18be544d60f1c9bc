#ifndef PLBF_CLIENT_INPUT_READING_NOTES_H_
#define PLBF_CLIENT_INPUT_READING_NOTES_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace plbf {

// A piece of a file, and its line.
struct Excerpt {
  uint64_t line = 0;
  std::string_view text;
};

// What the readers of a file have skipped or changed, so that none of it is silent.
class ReadingNotes {
 public:
  struct Counter {
    std::string_view verb;
    std::string_view noun;
    uint64_t times = 0;
    uint64_t first_line = 0;
    std::string first_text;
  };

  // Counts an event such as ("skipped", "comment"). Both words must be literals.
  void Count(std::string_view verb, std::string_view noun, Excerpt where);
  // Counts a skipped rule or record. Unlike a comment, its author may have meant it as a key.
  void SkipEntry(std::string_view noun, Excerpt where) {
    Count("skipped", noun, where);
    ++skipped_entries_;
  }
  // Keeps only the first warning of each `kind`, which must be a literal.
  void Warn(std::string_view kind, uint64_t line, std::string_view message);

  // Those with the same verb are adjacent.
  const std::vector<Counter>& counters() const { return counters_; }
  uint64_t skipped_entries() const { return skipped_entries_; }
  // Each begins with its line, as in "line 3: ".
  const std::vector<std::string>& warnings() const { return warnings_; }

  // Such as "; skipped 2 comments, 1 empty line", or an empty string.
  std::string CountsAsText() const;

 private:
  std::vector<Counter> counters_;
  uint64_t skipped_entries_ = 0;
  std::vector<std::string_view> warned_kinds_;
  std::vector<std::string> warnings_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_READING_NOTES_H_
