#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>
#include <string>
#include <vector>

#include "tests/end_to_end/daemon_fixture.h"
#include "tests/end_to_end/process.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/paths.h"
#include "tests/support/requirements.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

class Terminal : public DaemonTest {
 protected:
  std::vector<std::string> Environment() const {
    return {"PATH=" + std::filesystem::path(PlbfPath()).parent_path().string() + ":/usr/bin:/bin",
            "PLBF_SERVER=" + address(), "HOME=" + folder().Path(""), "TERM=xterm"};
  }

  // What a shell command shows on a terminal at which `typed` is typed.
  std::string Screen(const std::string& command, const std::string& typed = "") const {
    return RunProgram({RequireProgram("script"), "--quiet", "--command", command, "/dev/null"},
                      typed, Environment())
        .out;
  }
};

TEST_F(Terminal, HasProgressBarsAndColourWhichAPipeHasNot) {
  const std::string keys = folder().Write("keys", RandomKeys(1000, 0).AsFile());
  EXPECT_TRUE(Mentions(Screen("plbf build a --keys " + keys), "] 100%"));
  EXPECT_TRUE(Mentions(Screen("plbf info b"), "\x1b[1;31mplbf:"));
  EXPECT_FALSE(Mentions(Screen("NO_COLOR=1 plbf info b"), "\x1b"));
  EXPECT_FALSE(Mentions(Screen("TERM=dumb plbf build a --keys " + keys), "\x1b"));
  EXPECT_EQ(Cli({"build", "a", "--keys", keys}).err,
            keys +
                ": 1000 keys from a list of domains, URLs or similar keys\nhint: the keys look "
                "like digests; --key-type hex matches them in either case\n");
  EXPECT_FALSE(Mentions(Cli({"query", "a", "--keys", "\x1b[2J"}).err, "\x1b"));
}

TEST_F(Terminal, IsAskedBeforeADrop) {
  BuildAndWait("a", {});
  EXPECT_TRUE(Mentions(Screen("plbf drop a", "\n"), "nothing was dropped"));
  EXPECT_TRUE(Mentions(Screen("plbf drop a", "y\n"), "dropped a"));
}

TEST_F(Terminal, CtrlCDuringAnUploadBuildsNothing) {
  const std::string path = folder().Path("pipe");
  ASSERT_EQ(mkfifo(path.c_str(), 0600), 0);
  const auto inherited = std::signal(SIGINT, SIG_DFL);
  Process build({PlbfPath(), "build", "a", "--keys", path}, "", Environment());
  std::signal(SIGINT, inherited);
  std::ofstream pipe(path);
  pipe << RandomKeys(300'000, 0).AsFile() << std::flush;
  build.Signal(SIGINT);
  EXPECT_EQ(build.Wait(), 128 + SIGINT);
  EXPECT_EQ(build.err(), "plbf: interrupted; nothing was built\n");
  WaitUntil("the upload end", [&] { return Mentions(daemon().err(), "upload by"); });
  EXPECT_TRUE(Must(client().ListBuilds()).empty());
}

TEST_F(Terminal, ShellsCompleteCommandsOptionsValuesAndFilters) {
  BuildAndWait("blocklist", {});
  for (const auto& [line, offered] :
       std::map<std::string, std::string>{{"plbf ro", "rollback"},
                                          {"plbf --json info b", "blocklist"},
                                          {"plbf allowlist s", "show"},
                                          {"plbf allowlist show b", "blocklist"},
                                          {"plbf build a --hist", "--histogram"},
                                          {"plbf add a --format h", "hosts"}}) {
    const auto ask = [&](const char* shell, const std::string& script) {
      return RunProgram({RequireProgram(shell), "-c", script}, "", Environment()).out;
    };
    EXPECT_EQ(ask("bash", "source <(plbf completion bash); COMP_WORDS=(" + line +
                              "); COMP_CWORD=${#COMP_WORDS[@]}; ((COMP_CWORD--)); _plbf plbf; "
                              "echo ${COMPREPLY[@]}"),
              offered + "\n");
    EXPECT_EQ(
        ask("zsh",
            "compdef() {}; compadd() { echo ${(P)2} }; source <(plbf completion zsh); words=(" +
                line + "); CURRENT=$#words; _plbf"),
        offered + "\n");
    EXPECT_EQ(ask("fish", "plbf completion fish | source; complete -C '" + line + "'"),
              offered + "\n");
  }
}

TEST_F(Terminal, EveryCommandsHelpHasAnExample) {
  std::istringstream commands(Cli({"__complete", ""}).out);
  int count = 0;
  for (std::string command; commands >> command; ++count) {
    const std::string help = Cli({command, "--help"}).out;
    EXPECT_TRUE(Mentions(help.substr(help.find("Examples:")), "plbf " + command));
  }
  EXPECT_GE(count, 20);
}

TEST_F(Terminal, BuildQueryAddAndRemoveReadFilesAlike) {
  EXPECT_EQ(CliJson({"build", "a", "--keys", "-", "--fpr", "1e-9"},
                    "# Ads\r\n0.0.0.0 a.com b.com\r\n")["key_count"],
            2);
  EXPECT_EQ(CliJson({"add", "a", "--keys", "-", "--encoding", "windows-1252"},
                    "Domain;Seen\ncaf\xe9.com;2020")["added"],
            1);
  EXPECT_EQ(CliJson({"remove", "a", "--keys", "-"}, "b.com,0.5")["removed"], 1);
  const Outcome asked =
      Cli({"query", "a", "--keys", "-"}, R"(["a.com", "b.com", "caf\u00e9.com"])");
  EXPECT_EQ(asked.out, "maybe\ta.com\nno\tb.com\nmaybe\tcaf\u00e9.com\n");
  EXPECT_EQ(asked.err, "standard input: 3 keys from JSON\n");
}

}  // namespace
}  // namespace plbf
