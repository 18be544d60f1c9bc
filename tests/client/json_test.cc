
#include <string>

#include "tests/client/read_keys.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

TEST(Json, IsReadAsArraysLinesOrAnObjectAroundAnArray) {
  ExpectReadings({
      {"a", R"(["a\u00e9\n", " b", 12, 1.50, null])", {"a\u00e9\n", " b", "12", "1.50"}},
      {"a", " [ ]\n", {}},
      {"a",
       R"([{"Key":"a","score":0.5},{"score":"1","tags":[{"key":"x"}],"Key":"b"}])",
       {"a@0.5", "b@1"}},
      {"a",
       "{\"id\":1,\"domain_name\":\"a.com\"}\r\n\r\n{\"id\":2,\"domain_name\":\"b.com\"}",
       {"a.com", "b.com"}},
      {"a.jsonl", R"({"threat":{"url":"a"},"tags":["x"]})", {"a"}},
      {"a.jsonl", "\"a\\/b\"\n\"c\"", {"a/b", "c"}},
      {"a", R"({"version":2,"data":{"domains":["a.com"],"none":[]},"by":"us"})", {"a.com"}},
      {"a", R"({"allow":["a"],"deny":["b"],"later":["c"]})", {"b"}, {.columns = {"deny"}}},
      {"a", R"({"tags":["x"],"data":[{"link":"a"}]})", {"a"}, {.columns = {"link"}}},
      {"a", R"([["a",0.5]])", {"a@0.5"}, {.columns = {"1", "2"}}},
  });
}

TEST(Json, IsStreamedPastOneRead) {
  std::string bytes = "[";
  for (int i = 0; i < 100'000; ++i) bytes += R"("a\u00e9b",)";
  EXPECT_EQ(Must(ReadKeys("a", bytes + R"("a\u00e9b"])")), Keys(100'001, "a\u00e9b"));
}

TEST(Json, NamesTheLineAndTheCauseOfWhatItCannotRead) {
  ExpectRefusals({
      {"a", "[\"a\",\n\"b\"", {"line 2: this is not JSON", "unexpected end"}},
      {"a", "[\"\xe9\"]", {"line 1", "--encoding"}},
      {"a", "{\"key\":\"a\"}\n{\"other\":\"b\"}", {"line 2: the row has no 'key'"}},
      {"a", R"({"allow":["a"],"deny":["b"]})", {"'allow' or in 'deny'", "--key-column"}},
      {"a", R"({"url":"a","tags":["b"]})", {"'tags' or in 'url'"}},
      {"a", R"({"a.com":"phishing"})", {"--key-column"}},
      {"a", R"({"deny":["b"]})", {"no row has the field 'x'"}, {.columns = {"x"}}},
      {"a", std::string(1000, '['), {"nested too deeply"}},
      {"a", "[\"" + std::string(17 << 20, 'x'), {"longer than 16 MiB"}},
  });
}

}  // namespace
}  // namespace plbf
