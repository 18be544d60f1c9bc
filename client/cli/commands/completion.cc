
#include <memory>
#include <string>
#include <string_view>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/terminal.h"

namespace plbf {
namespace {

// Each script calls `plbf __complete`, and falls back to file names if that prints nothing.
constexpr std::string_view kBash = R"sh(_plbf() {
  mapfile -t COMPREPLY < <("$1" __complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _plbf plbf
)sh";

constexpr std::string_view kZsh = R"sh(#compdef plbf
_plbf() {
  local -a found=(${(f)"$(${words[1]} __complete "${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then compadd -a found; else _files; fi
}
if [[ $funcstack[1] == _plbf ]]; then _plbf "$@"; else compdef _plbf plbf; fi
)sh";

constexpr std::string_view kFish = R"sh(function __plbf_complete
  set -l words (commandline -opc)
  set -l current (commandline -ct)
  $words[1] __complete $words[2..] "$current" 2>/dev/null | string match -r '.+'
  or __fish_complete_path "$current"
end
complete -c plbf -f -a '(__plbf_complete)'
)sh";

class CompletionCommand final : public Command {
 public:
  Help help() const override {
    return {"completion", "Print a shell completion script",
            "  source <(plbf completion bash)\n"
            "  plbf completion fish | source"};
  }

  void Declare(Arguments& arguments) override {
    const auto choose = [this](const std::string& shell) {
      script_ = shell == "bash" ? kBash : shell == "zsh" ? kZsh : kFish;
      return script_ != kFish || shell == "fish";
    };
    arguments.Parsed("SHELL", "bash|zsh|fish", "bash, zsh or fish", choose, "");
    arguments.Require("SHELL");
  }

  absl::Status Run(const Invocation& /*invocation*/) override {
    Print(script_);
    return absl::OkStatus();
  }

 private:
  std::string_view script_;
};

}  // namespace

std::unique_ptr<Command> NewCompletionCommand() { return std::make_unique<CompletionCommand>(); }

}  // namespace plbf
