#ifndef PLBF_CLIENT_CLI_KEY_ARGUMENTS_H_
#define PLBF_CLIENT_CLI_KEY_ARGUMENTS_H_

#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <absl/status/status.h>

#include "client/cli/arguments.h"
#include "client/input/key_file.h"
#include "client/input/key_type_advice.h"
#include "core/keys/key_batch.h"
#include "plbf/client.h"

namespace plbf {

// The keys given to a command, either as its last arguments or in a file.
class KeyArguments {
 public:
  enum class Scores { kTaken, kIgnored };

  // kTaken also declares --score and --model-id. Call this after declaring all other positional
  // arguments. Keys are required, unless `may_be_empty` is given and returns true after parsing.
  void Declare(Arguments& arguments, Scores scores, const std::function<bool()>& may_be_empty = {});

  // For a command that declares further options for reading the file.
  KeyFileOptions& file_options() { return file_options_; }

  bool empty() const { return keys_.empty() && path_.empty(); }

  // For a command whose first positional argument turned out to be a key.
  void Prepend(std::string key) { keys_.insert(keys_.begin(), std::move(key)); }

  // Makes a key in the file that is not of the filter's type an error that names its line.
  void ExpectEntriesOf(const Client& client, const std::string& filter);

  // Visits the keys in batches. There is always at least one batch, so that a wrong filter name is
  // reported even without keys.
  absl::Status ForEachBatch(const std::function<absl::Status(KeyBatch)>& visit);

  // Prints how the file was read, if there was a file.
  void PrintSummary() const;

 private:
  std::vector<std::string> keys_;
  std::optional<double> score_;
  std::string model_id_;
  std::string path_;
  KeyFileOptions file_options_;
  std::optional<KeyFile> file_;
};

// Prints how a file was read, and any warnings about it.
void PrintFileSummary(const KeyFile& file);

// Prints the warning or the hint, if there is one, for a filter of plain bytes.
void PrintKeyTypeAdvice(const KeyTypeAdvice& advice);

// Returns nullopt if the filter does not exist. Any other error is left for the next call to
// report.
std::optional<KeyType> FindKeyType(const Client& client, const std::string& filter);

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_KEY_ARGUMENTS_H_
