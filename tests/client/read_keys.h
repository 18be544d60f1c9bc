#ifndef PLBF_TESTS_CLIENT_READ_KEYS_H_
#define PLBF_TESTS_CLIENT_READ_KEYS_H_

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "client/input/key_file.h"
#include "core/status/status.h"
#include "tests/support/expect.h"
#include "tests/support/scratch_folder.h"

namespace plbf {

// Each as "KEY" or "KEY@SCORE".
using Keys = std::vector<std::string>;

// `summary` gets the file's summary, and then a line for each warning.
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
  if (summary == nullptr) return keys;
  *summary = file.Summary().substr(folder.Path("").size());
  for (const std::string& warning : file.Warnings()) *summary += "\nwarning: " + warning;
  return keys;
}

// Repeats `pattern` with each of the numbers from 0 in place of "{0}".
inline std::string Numbered(std::string_view pattern, int count) {
  std::string text;
  for (int i = 0; i < count; ++i)
    text += absl::StrReplaceAll(std::string(pattern), {{"{0}", std::to_string(i)}});
  return text;
}

// The lines of Numbered(), as keys.
inline Keys NumberedKeys(std::string_view pattern, int count) {
  return absl::StrSplit(Numbered(std::string(pattern) + "\n", count), '\n', absl::SkipEmpty());
}

struct Reading {
  std::string name;
  std::string bytes;
  Keys keys;
  KeyFileOptions options;
  std::string warning;  // A part of the expected warning. If it is empty, there must be none.
};

inline void ExpectReadings(const std::vector<Reading>& readings) {
  for (const Reading& reading : readings) {
    SCOPED_TRACE(reading.bytes.substr(0, 300));
    std::string summary;
    const absl::StatusOr<Keys> keys =
        ReadKeys(reading.name, reading.bytes, reading.options, &summary);
    EXPECT_EQ(keys.value_or(Keys{keys.status().ToString()}), reading.keys);
    const std::string warnings = summary.substr(std::min(summary.find('\n'), summary.size()));
    EXPECT_EQ(warnings.empty(), reading.warning.empty()) << warnings;
    EXPECT_TRUE(Mentions(warnings, reading.warning));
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
    // With these flags any file gives keys, so the advice must be given only where it is expected.
    for (const std::string_view advice : {"--format list", "--encoding bytes"}) {
      const auto has_advice = [&](std::string_view text) -> bool { return Mentions(text, advice); };
      EXPECT_EQ(has_advice(status.ToString()), std::ranges::any_of(refusal.parts, has_advice))
          << status;
    }
  }
}

}  // namespace plbf

#endif  // PLBF_TESTS_CLIENT_READ_KEYS_H_
