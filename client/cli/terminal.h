// Standard output, standard error and the environment.

#ifndef PLBF_CLIENT_CLI_TERMINAL_H_
#define PLBF_CLIENT_CLI_TERMINAL_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace plbf {

// Empty if the variable is not set.
std::string FromEnvironment(const char* name);

// Writes a result to standard output, unchanged.
void Print(std::string_view text);
// Writes lines for people to standard error, with control characters escaped.
void PrintMessage(std::string_view lines);
// These two use colour on a terminal, unless NO_COLOR is set.
void PrintError(std::string_view message);
void PrintWarnings(const std::vector<std::string>& warnings);

// Asks a yes-or-no question on a terminal. Without a terminal, returns true.
bool Confirm(std::string_view question);

// One line on standard error, which is redrawn in place and cleared by the destructor. Shows
// nothing unless standard error is a terminal.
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

// While this object exists, Ctrl-C prints a message about the state of the work before it ends the
// process. Only one instance may exist at a time.
class InterruptMessage {
 public:
  explicit InterruptMessage(std::string_view note);
  InterruptMessage(const InterruptMessage&) = delete;
  InterruptMessage& operator=(const InterruptMessage&) = delete;
  ~InterruptMessage();

 private:
  std::string text_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_TERMINAL_H_
