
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
       {"a@0.5", "b@1"},
       {},
       "'tags.key' was skipped"},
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

TEST(Json, GivesAFieldAtEveryDepthWhereItIsAlike) {
  const std::string tree =
      R"([{"domain":"a.com","children":[{"domain":"b.com","children":[{"domain":"c.com"}]}]}])";
  const std::string users = R"([{"id":"a","owner":{"id":"b"},"tags":[{"id":"c"}]}])";
  ExpectReadings({
      {"a", tree, {"c.com", "b.com", "a.com"}},
      {"a", tree, {"a.com"}, {.columns = {".domain"}}},
      {"a", users, {"a"}, {.columns = {"id"}}, "pass --key-column '..id'"},
      {"a", users, {"c", "a", "b"}, {.columns = {"..id"}}},
      {"a", R"([{"v4":"10.0.0.0/8"},{"v6":"::/8"}])", {"10.0.0.0/8"}, {.columns = {"..v4"}}},
      {"a", users, {"b"}, {.columns = {"owner.id"}}},
      {"a", R"({"A":[{"v":"x"}],"O":[{"n":1,"A":[{"v":"y"}]}]})", {"x", "y"}, {.columns = {"v"}}},
      {"a",
       R"([{"E":{"A":[{"v":"x","p":0.5}],"B":[{"v":"y","p":1}]}}])",
       {"x@0.5", "y@1"},
       {.columns = {"v", "p"}}},
      {"a",
       "{\"url\":\"a.com\"}\n{\"hit\":{\"url\":\"b.com\"}}",
       {"a.com", "b.com"},
       {.columns = {"url"}}},
      {"a", "{\"page\":[\"a\"]}\n{\"page\":[\"b\"]}", {"a", "b"}},
      {"a",
       R"({"skip":[)" + Numbered("{0},", 5000) + R"(1],"take":["a"]})",
       {"a"},
       {.columns = {"take"}}},
  });
}

TEST(Json, SkipsARecordAboutTheFile) {
  const std::string records = Numbered("{\"cidr\":\"10.{0}.0.0/16\",\"ref\":\"R{0}\"}\n", 3);
  const Keys networks = NumberedKeys("10.{0}.0.0/16", 3);
  const std::string about = "{\"type\":\"metadata\",\"terms\":\"https://example.com/\"}\n";
  ExpectReadings({
      {"a", records + about, networks},
      {"a", about + records, networks},
      {"a", records + R"({"made":"today"})", networks},
      {"a", R"([{"word":"a"},{"word":"b"},{"total":2}])", {"a", "b"}},
      {"a", Numbered("{\"key\":\"{0}\"}\n", 2000) + R"({"meta":{"by":"us"}})",
       NumberedKeys("{0}", 2000)},
  });
}

TEST(Json, MayBeKeyedByAddressOrById) {
  ExpectReadings({
      {"a", R"({"a.com":"phishing","b.com":null,"c.com":true})", {"a.com", "b.com", "c.com"}},
      {"a", R"({"version":1,"data":{"a.com":["ads"],"evil.host":[]}})", {"a.com", "evil.host"}},
      {"a", R"({"a.com":{"domain":"a.com","score":0.5}})", {"a.com@0.5"}},
      {"a", "{" + Numbered(R"("a{0}.com":1,)", 20'000) + R"("version":1})",
       NumberedKeys("a{0}.com", 20'000)},
      {"a", R"({"a.com":1,"b.com":1,"zip":1})", {"a.com", "b.com"}, {}, "'zip' was skipped"},
      {"a", R"({"a1":{"url":"a","n":1},"b2":{"url":"b","n":2}})", {"a", "b"}},
      {"a", R"({"17":{"url":"a"},"18":{"url":"b"}})", {"a", "b"}},
      {"a",
       R"({"17":[{"ioc_value":"a.com","by":"x"}],"18":[{"ioc_value":"b.com","by":"y"}]})",
       {"a.com", "b.com"}},
      {"a",
       R"({"domain":{"0":"a.com","1":"b.com"},"label":{"0":"x","1":"y"}})",
       {"a.com", "b.com"}},
      {"a", R"({"17":"spam","18":"ads"})", {"17", "18"}, {.columns = {"*"}}},
      {"a", R"({"emotet":{"url":"a"},"qakbot":{"url":"b"}})", {"a", "b"}, {.columns = {"url"}}},
      {"a", R"({"2024":["a"],"2025":["b"]})", {"b"}, {.columns = {"2025"}}},
      {"a", R"({"words":["a"],"stats":{"200":1,"404":2}})", {"a"}},
      {"a", R"({"domains":["a.com"],"sources":{"feed.org":1}})", {"a.com"}, {}, "'sources.*'"},
  });
}

TEST(Json, NeverTakesAnAllowListSilently) {
  const std::string records = R"({"allow":[{"url":"a"}],"deny":[{"url":"b"}]})";
  ExpectRefusals({
      {"a", R"({"allow":["a.com"],"deny":[]})", {"'allow' or in 'deny'"}},
      {"a", R"({"blocked":null,"whitelist":["a.com"]})", {"'whitelist' or in 'blocked'"}},
      {"a", R"({"a":[],"allowedDomains":["a.com"]})", {"--key-column"}},
      {"a", R"({"allow":["a.com","b.com"],"deny":["word"]})", {"'allow' or in 'deny'"}},
      {"a",
       R"({"allow":[)" + Numbered(R"("a{0}.com",)", 5000) + R"("b.com"],"deny":{}})",
       {"'deny'"}},
      {"a", R"({"name":"Our list","domains":[]})", {"'name' or in 'domains'"}},
      {"a", records, {"both '.allow.url' and '.deny.url'"}, {.columns = {"url"}}},
  });
  ExpectReadings({
      {"a", R"({"allow":[],"deny":["a.com"],"errors":[]})", {"a.com"}},
      {"a", R"({"allow":["a.com"],"deny":[]})", {}, {.columns = {"deny"}}},
      {"a", R"({"allow":["a.com"],"deny":[]})", {"a.com"}, {.columns = {"allow"}}},
      {"a", R"({"allow":["a.com"]})", {"a.com"}, {}, "a list of exceptions"},
      {"a", records, {"b"}, {.columns = {"deny"}}},
      {"a", records, {"b"}, {.columns = {".deny.url"}}},
  });
}

TEST(Yaml, IsReadLikeJson) {
  ExpectReadings({
      {"a", "# Ours\n---\n- a.com # why\n- \"*.b.com\"\n-\n", {"a.com", "*.b.com"}},
      {"a.yml", "version: 2\nwords: [x, 'it''s']\n", {"x", "it's"}},
      {"a", "rules:\n  - url: a\n    score: 0.5\n", {"a@0.5"}},
      {"a", "allow:\n- a.com\ndeny:\n- b.com\n", {"b.com"}, {.columns = {"deny"}}},
      {"a",
       "payload:\n- '+.a.com'\n- DOMAIN,b.com\n- IP-CIDR,10.0.0.0/8,no-resolve\n- "
       "DOMAIN-KEYWORD,ad",
       {"a.com", "b.com", "10.0.0.0/8"}},
      {"a", "list:\n" + Numbered("- a{0}.com\n", 50'000), NumberedKeys("a{0}.com", 50'000)},
      {"a", "- one\n- two", {"- one", "- two"}},
  });
  ExpectRefusals({
      {"a", "allow:\n- a.com\ndeny:\n", {"'allow' or in 'deny'"}},
      {"a", "list:\n- a.com\n- *.b.com\n", {"line 3", "put quotes around"}},
      {"a.yaml", "list:\n- a.com\n  b.com\n", {"line 2", "dash"}},
      {"a.yaml", "list: |\n  a.com\n  b.com\n", {"put '- ' before each"}},
      {"a.yaml", "ips:\n- 10.0.0.1\n- 10.0.0.2\n- 2001:db8::\n", {"--key-column"}},
      {"a.yaml", "list:\n- 'a.com\n", {"this is not YAML"}},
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
      {"a", R"({"17":"phishing","18":"spam"})", {"'*', 'value'", "--key-column"}},
      {"a", R"({"list.txt":["a.com"]})", {"--key-column"}},
      {"a", R"([{"group":"ads","domains":["a.com"]}])", {"'domains'", "--key-column"}},
      {"a", "{\"ip\":\"10.0.0.1\"}\n{\"ip\":\"10.0.0.2\"}\n{\"v6\":\"::1\"}", {"--key-column"}},
      {"a", R"([{"region":"x","cidrs":[{"cidr":"10.0.0.0/8"}]}])", {"'cidr'", "--key-column"}},
      {"a", R"([{"v4":"10.0.0.0/8"},{"v6":"::/8"}])", {"--key-column '..v4'"}, {.columns = {"v4"}}},
      {"a", R"({"page":{"url":"a"},"referrer":{"url":"b"}})", {"--key-column"}},
      {"a", "[1] first\n[2] second", {"--format list"}},
      {"a", R"({"deny":["b"]})", {"no row has the field 'x'"}, {.columns = {"x"}}},
      {"a", std::string(1000, '['), {"nested too deeply"}},
      {"a", "[\"" + std::string(17 << 20, 'x'), {"longer than 16 MiB"}},
  });
}

}  // namespace
}  // namespace plbf
