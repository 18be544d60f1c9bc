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

// The interface through which a command declares its arguments. It confines CLI11, which is slow to
// compile, to one file. A name with leading dashes is an option, and any other name is positional.
// Every bound variable must outlive the parsing.
class Arguments {
 public:
  // Returns false if the text is not a valid value.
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

  // Like Parsed(), for an option that may be given any number of times.
  void Repeated(const std::string& name, const std::string& placeholder,
                const std::string& expected, Parser parse, const std::string& help);

  // These two refer to arguments that are already declared.
  void Require(const std::string& name);
  void Exclude(const std::string& name, const std::string& other);

  // Adds a condition on the parsed values. If it does not hold, `message` is reported as a usage
  // error.
  void Check(std::function<bool()> holds, std::string message);
  // Adds the condition that one of the options so far is given.
  void RequireAnOption(std::string message);

  // Returns the message of the first condition that does not hold.
  std::optional<std::string> FailedCheck() const;

  const std::vector<Declared>& declared() const { return declared_; }

 private:
  CLI::App& app_;
  std::vector<Declared> declared_;
  std::vector<std::pair<std::function<bool()>, std::string>> checks_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_ARGUMENTS_H_
