#include "client/cli/terminal.h"

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <utility>

#include <fmt/core.h>

namespace plbf {
namespace {

constexpr std::string_view kClearLine = "\r\x1b[K";

// A failure to write a result is noticed once, at the end, through ferror().
void Write(std::FILE* stream, std::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stream);
}

}  // namespace

void Print(std::string_view text) { Write(stdout, text); }

void Say(std::string_view line) {
  std::fflush(stdout);
  Write(stderr, fmt::format("{}\n", line));
}

void SayWarnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) Say("warning: " + warning);
}

bool Confirm(std::string_view question) {
  if (isatty(STDIN_FILENO) == 0 || isatty(STDERR_FILENO) == 0) return true;
  Write(stderr, fmt::format("{} [y/N] ", question));
  const int answer = std::getchar();
  return answer == 'y' || answer == 'Y';
}

ProgressBar::ProgressBar() : on_terminal_(isatty(STDERR_FILENO) != 0) {}

ProgressBar::~ProgressBar() {
  if (!shown_.empty()) Write(stderr, kClearLine);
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
  if (std::exchange(shown_, line) != line) Write(stderr, line);
}

}  // namespace plbf
