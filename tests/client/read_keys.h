#ifndef PLBF_TESTS_CLIENT_READ_KEYS_H_
#define PLBF_TESTS_CLIENT_READ_KEYS_H_

#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "client/input/key_file.h"
#include "client/input/key_rows.h"
#include "core/status/status.h"
#include "tests/support/expect.h"
#include "tests/support/scratch_folder.h"

namespace plbf {

// Each as "KEY" or "KEY@SCORE".
using Keys = std::vector<std::string>;

inline absl::StatusOr<Keys> ReadKeys(const std::string& name, std::string_view bytes,
                                     const KeyFileOptions& options = {},
                                     std::string* summary = nullptr) {
  const ScratchFolder folder;
  PLBF_ASSIGN_OR_RETURN(KeyFile file, KeyFile::Open(folder.Write(name, bytes), options));
  Keys keys;
  PLBF_RETURN_IF_ERROR(file.ForEachRow([&](const KeyRow& row) {
    keys.push_back(std::string(row.key.value_or("")) +
                   (row.score ? fmt::format("@{}", *row.score) : ""));
    return absl::OkStatus();
  }));
  if (summary != nullptr) *summary = file.Summary().substr(folder.Path("").size());
  return keys;
}

struct Reading {
  std::string name;
  std::string bytes;
  Keys keys;
  KeyFileOptions options;
};

inline void ExpectReadings(const std::vector<Reading>& readings) {
  for (const Reading& reading : readings) {
    const absl::StatusOr<Keys> keys = ReadKeys(reading.name, reading.bytes, reading.options);
    EXPECT_EQ(keys.value_or(Keys{keys.status().ToString()}), reading.keys) << reading.bytes;
  }
}

struct Refusal {
  std::string name;
  std::string bytes;
  std::vector<std::string> parts;  // Of the message.
  KeyFileOptions options;
};

inline void ExpectRefusals(const std::vector<Refusal>& refusals) {
  for (const Refusal& refusal : refusals) {
    const absl::Status status = ReadKeys(refusal.name, refusal.bytes, refusal.options).status();
    for (const std::string& part : refusal.parts)
      EXPECT_TRUE(IsInvalid(status, part)) << refusal.bytes.substr(0, 200);
  }
}

}  // namespace plbf

#endif  // PLBF_TESTS_CLIENT_READ_KEYS_H_
