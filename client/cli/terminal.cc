#include "client/cli/terminal.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>

#include <absl/strings/str_split.h>
#include <fmt/format.h>

#include "client/input/fields.h"

namespace plbf {
namespace {

constexpr std::string_view kClearLine = "\r\x1b[K";

// A failure to write a result is noticed once, at the end, through ferror().
void WriteToStream(std::FILE* stream, std::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stream);
}

bool CanDraw() { return isatty(STDERR_FILENO) != 0 && FromEnvironment("TERM") != "dumb"; }

void PrintLabelled(std::string_view colour, std::string_view label, std::string_view message) {
  std::fflush(stdout);
  const bool coloured = CanDraw() && FromEnvironment("NO_COLOR").empty();
  WriteToStream(stderr, coloured ? fmt::format("\x1b[{}m{}:\x1b[0m ", colour, label)
                                 : fmt::format("{}: ", label));
  PrintMessage(message);
}

std::atomic<const char*> interrupt_message = nullptr;

void OnInterrupt(int signal) {
  if (const char* note = interrupt_message)
    std::ignore = write(STDERR_FILENO, note, std::strlen(note));
  // The shell must see that a signal ended the process, or a calling script would continue.
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

std::string FromEnvironment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

void Print(std::string_view text) { WriteToStream(stdout, text); }

void PrintMessage(std::string_view lines) {
  std::fflush(stdout);
  for (const absl::string_view line :
       absl::StrSplit(absl::string_view(lines.data(), lines.size()), '\n')) {
    WriteToStream(stderr, Printable({line.data(), line.size()}) + "\n");
  }
}

void PrintError(std::string_view message) { PrintLabelled("1;31", "plbf", message); }

void PrintWarnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) PrintLabelled("1;33", "warning", warning);
}

bool Confirm(std::string_view question) {
  if (isatty(STDIN_FILENO) == 0 || isatty(STDERR_FILENO) == 0) return true;
  WriteToStream(stderr, fmt::format("{} [y/N] ", question));
  const int answer = std::getchar();
  return answer == 'y' || answer == 'Y';
}

ProgressBar::ProgressBar() : on_terminal_(CanDraw()) {}

ProgressBar::~ProgressBar() {
  if (!shown_.empty()) WriteToStream(stderr, kClearLine);
}

void ProgressBar::Show(std::string_view label, std::optional<double> progress) {
  if (!on_terminal_) return;
  constexpr int kWidth = 30;
  std::string line = fmt::format("{}{:<9}", kClearLine, label);
  if (progress) {
    const double done = std::clamp(*progress, 0.0, 1.0);
    line += fmt::format("[{:<{}}] {:3.0f}%", std::string(static_cast<size_t>(done * kWidth), '#'),
                        kWidth, done * 100);
  }
  if (std::exchange(shown_, line) != line) WriteToStream(stderr, line);
}

InterruptMessage::InterruptMessage(std::string_view note)
    : text_(
          fmt::format("{}plbf: interrupted; {}\n", CanDraw() ? kClearLine : "", Printable(note))) {
  interrupt_message = text_.c_str();
  // A shell makes its background jobs ignore Ctrl-C. Keep ignoring it in that case.
  if (std::signal(SIGINT, OnInterrupt) == SIG_IGN) std::signal(SIGINT, SIG_IGN);
}

InterruptMessage::~InterruptMessage() { interrupt_message = nullptr; }

}  // namespace plbf
