#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/key_arguments.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"
#include "client/cli/terminal.h"
#include "client/input/inspection.h"
#include "client/input/key_file_options.h"
#include "core/status/status.h"

namespace plbf {
namespace {

class InspectCommand final : public Command {
 public:
  Help help() const override {
    return {"inspect", "Show how a file of keys is read, with no server",
            "  plbf inspect hosts.txt\n"
            "  plbf inspect lists.zip --member phishing.csv --key-column url --first 50"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Text("FILE", "", path_, "A file of keys, as you would give it to --keys");
    arguments.Require("FILE");
    DeclareKeyFileOptions(arguments, options_);
    DeclareEntries(arguments, options_.entries);
    DeclareKeyType(arguments, key_type_, "Check that every key is of this type");
    DeclareCount(arguments, "--first", first_, "How many keys to show (default: 10)");
  }

  absl::Status Run(const Invocation& invocation) override {
    options_.key_type = key_type_.value_or(KeyType::kBytes);
    const absl::StatusOr<Inspection> inspection =
        InspectKeyFile(path_, options_, first_.value_or(10));
    PLBF_RETURN_IF_ERROR(PrintResult(invocation, inspection));
    PrintWarnings(inspection->warnings);
    if (!key_type_) PrintKeyTypeAdvice(inspection->advice);
    return absl::OkStatus();
  }

 private:
  std::string path_;
  KeyFileOptions options_;
  std::optional<KeyType> key_type_;
  std::optional<uint32_t> first_;
};

}  // namespace

std::unique_ptr<Command> NewInspectCommand() { return std::make_unique<InspectCommand>(); }

}  // namespace plbf
