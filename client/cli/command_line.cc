// The only file that includes CLI11.

#include <algorithm>
#include <cstddef>
#include <cstdio>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <CLI/CLI.hpp>
#include <absl/status/status.h>
#include <fmt/format.h>

#include "client/cli/command.h"
#include "client/cli/suggestions.h"
#include "client/cli/terminal.h"
#include "client/input/fields.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr int kFailed = 1;
constexpr int kWrongUsage = 2;

// CLI11 would split "[a,b]" in two, swallow "++", and leave the subcommand at "--", but any text
// may be a key. It would also give "--note=" the next argument as its value. So such arguments are
// escaped with a zero byte, which no real argument can contain. The result is reversed, as CLI11
// expects.
std::vector<std::string> EscapeAndReverse(const std::vector<std::string>& arguments) {
  std::vector<std::string> escaped;
  bool options_ended = false;
  for (const std::string& argument : arguments) {
    if (argument == "--" && !std::exchange(options_ended, true)) continue;
    const bool escape = options_ended || argument.starts_with('[') || argument == "++";
    escaped.push_back(escape ? '\0' + argument : argument);
    if (argument.starts_with("--") && argument.ends_with('=')) escaped.back() += '\0';
  }
  return {escaped.rbegin(), escaped.rend()};
}

std::string Unescape(std::string argument) {
  std::erase(argument, '\0');
  return argument;
}

int WrongUsage(const CLI::App& app, const std::string& message) {
  const std::vector<CLI::App*> used = app.get_subcommands();
  PrintError(fmt::format("{}\nTry `plbf {}--help`.", message,
                         used.empty() ? "" : used.front()->get_name() + " "));
  return kWrongUsage;
}

// CLI11 lists all arguments that it could not place, in reverse. The first one is the mistake.
std::string DescribeExtraArguments(const CLI::App& app, const CLI::ExtrasError& error) {
  const std::vector<std::string> extra = app.remaining(/*recurse=*/true);
  if (extra.empty()) return error.what();
  const std::string first = Quoted(Unescape(extra.front()));
  if (extra.front().starts_with('-')) return "there is no option " + first;
  return (app.get_subcommands().empty() ? "there is no command " : "unexpected argument ") + first;
}

// Newer versions of CLI11 wrap a footer like prose, which would break the example commands in it.
template <typename Formatter>
void KeepFooterLines(Formatter& formatter) {
  if constexpr (requires { formatter.enable_footer_formatting(false); }) {
    formatter.enable_footer_formatting(false);
  }
}

absl::Status Run(Command& command, const ClientOptions& options, bool json) {
  PLBF_ASSIGN_OR_RETURN(Client client, Client::Create(options));
  PLBF_RETURN_IF_ERROR(command.Run({std::move(client), options, json}));
  if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return absl::OkStatus();
  return absl::DataLossError("cannot write all of the output");
}

}  // namespace

void Arguments::Text(const std::string& name, const std::string& placeholder, std::string& value,
                     const std::string& help) {
  Parsed(
      name, placeholder, "a value",
      [&value](const std::string& text) { return !(value = text).empty(); }, help);
}

void Arguments::Texts(const std::string& name, std::vector<std::string>& values,
                      const std::string& help) {
  const auto take = [&values](const CLI::results_t& texts) {
    for (const std::string& text : texts) values.push_back(Unescape(text));
    return true;
  };
  app_.add_option(name, take, help)->expected(-1)->allow_extra_args()->take_all();
}

void Arguments::Flag(const std::string& name, bool& value, const std::string& help) {
  app_.add_flag(name, value, help);
  declared_.push_back({name.substr(0, name.find(','))});
}

void Arguments::Parsed(const std::string& name, const std::string& placeholder,
                       const std::string& expected, Parser parse, const std::string& help) {
  const auto take = [name, expected, parse = std::move(parse)](const CLI::results_t& texts) {
    for (const std::string& text : texts) {
      if (parse(Unescape(text))) continue;
      throw CLI::ValidationError(
          name, fmt::format("expected {}, not {}", expected, Quoted(Unescape(text))));
    }
    return true;
  };
  app_.add_option(name, take, help)->type_name(placeholder);
  declared_.push_back({name, placeholder});
}

void Arguments::Repeated(const std::string& name, const std::string& placeholder,
                         const std::string& expected, Parser parse, const std::string& help) {
  Parsed(name, placeholder, expected, std::move(parse), help);
  app_.get_option(name)->take_all();
}

void Arguments::Require(const std::string& name) { app_.get_option(name)->required(); }

void Arguments::Exclude(const std::string& name, const std::string& other) {
  app_.get_option(name)->excludes(app_.get_option(other));
}

void Arguments::Check(std::function<bool()> holds, std::string message) {
  checks_.emplace_back(std::move(holds), std::move(message));
}

void Arguments::RequireAnOption(std::string message) {
  const auto is_given = [&app = app_](const Declared& one) {
    return one.name.starts_with('-') && app.count(one.name) > 0;
  };
  Check([declared = declared_, is_given] { return std::ranges::any_of(declared, is_given); },
        std::move(message));
}

std::optional<std::string> Arguments::FailedCheck() const {
  for (const auto& [holds, message] : checks_) {
    if (!holds()) return message;
  }
  return std::nullopt;
}

int RunCommandLine(int argc, const char* const* argv) {
  CLI::App app("Builds and queries the filters of the daemon, plbfd.", "plbf");
  app.set_version_flag("--version", "plbf " PLBF_VERSION);
  app.footer("If the daemon requires a token, set $PLBF_TOKEN.");
  KeepFooterLines(*app.get_formatter());
  app.require_subcommand(0, 1);
  ClientOptions options = {.token = FromEnvironment("PLBF_TOKEN")};
  if (!FromEnvironment("PLBF_SERVER").empty()) options.server = FromEnvironment("PLBF_SERVER");
  TlsOptions tls = {FromEnvironment("PLBF_TLS_CA"), FromEnvironment("PLBF_TLS_CERT"),
                    FromEnvironment("PLBF_TLS_KEY")};
  bool use_tls = false;
  bool json = false;
  const auto declare_shared = [&](Arguments& arguments) {
    arguments.Text("--server", "HOST:PORT,...", options.server,
                   "The address of the daemon, or of several replicas (default: $PLBF_SERVER, or "
                   "127.0.0.1:50051)");
    arguments.Flag("--tls", use_tls, "Use TLS. Any other --tls option implies this");
    arguments.Text("--tls-ca", "FILE", tls.ca_file,
                   "The CA certificates to trust (default: $PLBF_TLS_CA, or the system's list)");
    arguments.Text("--tls-cert", "FILE", tls.cert_file,
                   "The client certificate, for mutual TLS (default: $PLBF_TLS_CERT)");
    arguments.Text("--tls-key", "FILE", tls.key_file,
                   "The client certificate's key (default: $PLBF_TLS_KEY)");
    arguments.Flag("--json", json, "Print the result as one JSON object");
  };
  Arguments top(app);
  declare_shared(top);

  const std::vector<std::unique_ptr<Command>> commands = AllCommands();
  std::vector<Arguments> arguments;
  Grammar grammar = {{"", top.declared()}};
  for (const std::unique_ptr<Command>& command : commands) {
    const Command::Help help = command->help();
    CLI::App& parser = *app.add_subcommand(help.name, help.summary);
    parser.footer("Examples:\n" + help.examples);
    command->Declare(arguments.emplace_back(parser));
    declare_shared(arguments.back());
    grammar[help.name] = arguments.back().declared();
  }
  const auto server = [&] {
    if (use_tls || !(tls.ca_file + tls.cert_file + tls.key_file).empty()) options.tls = tls;
    return options;
  };

  if (argc > 1 && argv[1] == std::string_view("__complete")) {
    for (const std::string& word :
         Suggest(grammar, std::vector<std::string>(argv + 2, argv + argc), server()))
      Print(word + "\n");
    return 0;
  }

  std::vector<std::string> reversed = EscapeAndReverse({argv + 1, argv + argc});
  try {
    app.parse(reversed);
  } catch (const CLI::ExtrasError& error) {
    return WrongUsage(app, DescribeExtraArguments(app, error));
  } catch (const CLI::ParseError& error) {
    return error.get_exit_code() == 0 ? app.exit(error) : WrongUsage(app, error.what());
  }
  for (size_t i = 0; i < commands.size(); ++i) {
    if (!app.got_subcommand(commands[i]->help().name)) continue;
    if (const auto message = arguments[i].FailedCheck()) return WrongUsage(app, *message);
    const absl::Status status = Run(*commands[i], server(), json);
    if (status.ok()) return 0;
    PrintError(std::string(status.message()));
    return kFailed;
  }
  PrintMessage(app.help());
  return kWrongUsage;
}

}  // namespace plbf
