// Runs the cases of tests/data/conformance, which the Python and Go readers run too.

#include <cstddef>
#include <fstream>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "plbf/local_filter.h"
#include "tests/support/must.h"
#include "tests/support/paths.h"

namespace plbf {
namespace {

std::string ConformancePath(const std::string& name) {
  return SourcePath("tests/data/conformance/" + name);
}

nlohmann::json ReadConformanceJson(const std::string& name) {
  return nlohmann::json::parse(std::ifstream(ConformancePath(name)));
}

// Each code point of the text is one byte of the key.
std::string Latin1Of(const std::string& utf8) {
  std::string bytes;
  for (size_t i = 0; i < utf8.size(); ++i) {
    const auto lead = static_cast<unsigned char>(utf8[i]);
    bytes += static_cast<char>(lead < 0x80 ? lead : lead << 6 | (utf8[++i] & 0x3f));
  }
  return bytes;
}

void ExpectConformingAnswers(const LocalFilter& filter, const nlohmann::json& query) {
  const nlohmann::json file = ReadConformanceJson(query["keys_file"]);
  std::vector<std::string> keys;
  for (const nlohmann::json& key : file["keys"]) keys.push_back(Latin1Of(key));
  std::vector<double> scores;
  if (query.value("scores", false)) file["scores"].get_to(scores);
  const QueryOptions options = {.model_id = query.value("model_id", ""),
                                .exact = query.value("exact", false)};

  const absl::StatusOr<Answers> answers =
      filter.Query(std::vector<std::string_view>(keys.begin(), keys.end()), scores, options);
  ASSERT_EQ(absl::StatusCodeToString(answers.status().code()), query.value("error", "OK"));
  if (!answers.ok()) return;
  std::string together;
  std::vector<size_t> refused_alone;
  for (size_t i = 0; i < keys.size(); ++i) {
    const auto score = scores.empty() ? std::nullopt : std::optional(scores[i]);
    together += answers->maybe[i] ? '1' : '0';
    const absl::StatusOr<bool> maybe = filter.Contains(keys[i], score, options);
    if (absl::IsInvalidArgument(maybe.status())) {
      refused_alone.push_back(i);
    } else {
      EXPECT_EQ(Must(maybe), answers->maybe[i]) << "key " << i;
    }
  }
  EXPECT_EQ(together, query.value("answers", ""));
  EXPECT_EQ(refused_alone, query["malformed"].get<std::vector<size_t>>());
  EXPECT_EQ(answers->malformed_indexes, refused_alone);
  EXPECT_EQ(answers->malformed_keys, refused_alone.size());
}

TEST(Conformance, FilesGiveTheAnswersAndErrorsThatAllReadersShare) {
  const nlohmann::json cases = ReadConformanceJson("cases.json")["cases"];
  ASSERT_FALSE(cases.empty());
  for (const nlohmann::json& test : cases) {
    SCOPED_TRACE(test["name"]);
    const absl::StatusOr<LocalFilter> filter = LocalFilter::Open(ConformancePath(test["file"]));
    EXPECT_EQ(absl::StatusCodeToString(filter.status().code()), test.value("open_error", "OK"))
        << filter.status();
    if (!filter.ok()) continue;
    for (const nlohmann::json& query : test["queries"]) ExpectConformingAnswers(*filter, query);
  }
}

}  // namespace
}  // namespace plbf
