// The two output streams.

#ifndef PLBF_CLIENT_CLI_TERMINAL_H_
#define PLBF_CLIENT_CLI_TERMINAL_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace plbf {

// A result, to standard output as it is.
void Print(std::string_view text);
// Lines for people, to standard error, with control characters escaped.
void Say(std::string_view lines);
// These two have colour on a terminal, unless NO_COLOR is set.
void SayError(std::string_view message);
void SayWarnings(const std::vector<std::string>& warnings);

// Asks only if a person is there to answer, and is true otherwise.
bool Confirm(std::string_view question);

// One line on standard error, which is redrawn, and cleared at the end. Shows nothing in a pipe.
class ProgressBar {
 public:
  ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  void Show(std::string_view label, std::optional<double> progress);

 private:
  bool on_terminal_;
  std::string shown_;
};

// While this lives, Ctrl-C says what became of the work before it ends the process. One at a time.
class InterruptNote {
 public:
  explicit InterruptNote(std::string_view note);
  InterruptNote(const InterruptNote&) = delete;
  InterruptNote& operator=(const InterruptNote&) = delete;
  ~InterruptNote();

 private:
  std::string text_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_TERMINAL_H_
