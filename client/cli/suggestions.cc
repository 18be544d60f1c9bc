#include "client/cli/suggestions.h"

#include <chrono>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/strings/str_split.h>

#include "client/cli/arguments.h"
#include "plbf/client.h"
#include "plbf/filter_info.h"

namespace plbf {
namespace {

using Words = std::vector<std::string>;

Words FilterNames(ClientOptions server) {
  server.timeout = std::chrono::seconds(1);
  const absl::StatusOr<Client> client = Client::Create(server);
  if (!client.ok()) return {};
  Words names;
  for (const FilterInfo& filter : client->ListFilters().value_or(std::vector<FilterInfo>()))
    names.push_back(filter.name);
  return names;
}

Words ValuesOf(const Arguments::Declared& argument, const ClientOptions& server) {
  if (argument.name == "NAME") return FilterNames(server);
  if (argument.placeholder.find('|') == std::string::npos) return {};
  return absl::StrSplit(argument.placeholder, '|');
}

// Bash splits words at ':' and '=', and passes each of those characters as a word. This undoes
// that.
Words Rejoined(std::span<const std::string> words) {
  Words joined;
  for (const std::string& word : words) {
    if (!joined.empty() && (word == ":" || joined.back().ends_with(':'))) {
      joined.back() += word;
    } else if (word != "=") {
      joined.push_back(word);
    }
  }
  return joined;
}

Words Candidates(const Grammar& grammar, std::span<const std::string> before,
                 std::string_view current, ClientOptions server) {
  auto command = grammar.begin();
  const Arguments::Declared* awaited = nullptr;  // An option whose value comes next.
  size_t positionals = 0;
  for (const std::string& word : Rejoined(before)) {
    if (awaited != nullptr) {
      if (std::exchange(awaited, nullptr)->name == "--server") server.server = word;
    } else if (word.starts_with("--")) {
      for (const Arguments::Declared& option : command->second) {
        if (option.name == word && !option.placeholder.empty()) awaited = &option;
      }
    } else if (command == grammar.begin() && grammar.contains(word)) {
      command = grammar.find(word);
    } else {
      ++positionals;
    }
  }
  if (awaited != nullptr) return ValuesOf(*awaited, server);

  Words found;
  if (current.starts_with('-')) {
    found.emplace_back("--help");
    for (const Arguments::Declared& option : command->second) found.push_back(option.name);
  } else if (command == grammar.begin()) {
    while (++command != grammar.end()) found.push_back(command->first);
  } else {
    for (const Arguments::Declared& argument : command->second) {
      if (!argument.name.starts_with('-') && positionals-- == 0) return ValuesOf(argument, server);
    }
  }
  return found;
}

}  // namespace

std::vector<std::string> Suggest(const Grammar& grammar, std::span<const std::string> words,
                                 ClientOptions server) {
  if (words.empty()) return {};
  Words found = Candidates(grammar, words.first(words.size() - 1), words.back(), std::move(server));
  std::erase_if(found, [&](const std::string& word) { return !word.starts_with(words.back()); });
  return found;
}

}  // namespace plbf
