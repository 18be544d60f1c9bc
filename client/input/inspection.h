#ifndef PLBF_CLIENT_INPUT_INSPECTION_H_
#define PLBF_CLIENT_INPUT_INSPECTION_H_

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <absl/status/statusor.h>

#include "client/input/key_file_options.h"
#include "client/input/key_type_advice.h"
#include "client/input/reading_notes.h"

namespace plbf {

// How a file of keys is read. See KeyFile for the fields.
struct Inspection {
  std::string file;
  std::string format;
  std::string description;
  std::vector<std::string> conversions;
  uint64_t keys_read = 0;                                                 // Repeats included.
  std::vector<std::pair<std::string, std::optional<double>>> first_keys;  // With their scores.
  std::vector<ReadingNotes::Counter> counters;
  std::vector<std::string> warnings;
  KeyTypeAdvice advice;
};

// Reads the entire file, and fails wherever a build would.
absl::StatusOr<Inspection> InspectKeyFile(const std::string& path, const KeyFileOptions& options,
                                          uint64_t max_first_keys);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_INSPECTION_H_
