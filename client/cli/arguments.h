#ifndef PLBF_CLIENT_CLI_ARGUMENTS_H_
#define PLBF_CLIENT_CLI_ARGUMENTS_H_

#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}  // namespace CLI

namespace plbf {

// Where a command declares what it takes. This keeps CLI11, which is slow to compile, in one file.
// A name with dashes is an option, and one without is positional. All that is bound here must
// outlive the parsing.
class Arguments {
 public:
  // Gives false if the text is no such value.
  using Parser = std::function<bool(const std::string& text)>;

  struct Declared {
    std::string name;
    std::string placeholder;  // Empty for a flag.
  };

  explicit Arguments(CLI::App& app) : app_(app) {}

  void Text(const std::string& name, const std::string& placeholder, std::string& value,
            const std::string& help);
  void Texts(const std::string& name, std::vector<std::string>& values, const std::string& help);
  void Flag(const std::string& name, bool& value, const std::string& help);
  // `expected` completes "expected ..." in the message for a bad value.
  void Parsed(const std::string& name, const std::string& placeholder, const std::string& expected,
              Parser parse, const std::string& help);

  // For what was declared before.
  void Require(const std::string& name);
  void Exclude(const std::string& name, const std::string& other);

  // A condition on the parsed values. If it fails, that is wrong usage.
  void Check(std::function<bool()> holds, std::string message);
  // The message of the first that fails.
  std::optional<std::string> FailedCheck() const;

  const std::vector<Declared>& declared() const { return declared_; }

 private:
  CLI::App& app_;
  std::vector<Declared> declared_;
  std::vector<std::pair<std::function<bool()>, std::string>> checks_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_ARGUMENTS_H_
