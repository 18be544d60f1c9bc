#include <filesystem>
#include <map>
#include <string>

#include <absl/strings/str_split.h>
#include <fmt/ranges.h>

#include "tests/client/read_keys.h"
#include "tests/support/paths.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

TEST(ListsThatAreEasyToMisread, GiveTheirExpectedKeys) {
  const std::map<std::string, KeyFileOptions> options = {{"misp-event", {.columns = {"value"}}}};
  const std::filesystem::path folder = SourcePath("tests/data/misread");
  int files = 0;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    const std::string name = entry.path().filename();
    const std::string stem = name.substr(0, name.find('.'));
    if (name.ends_with(".expected") || stem == "README") continue;
    ++files;
    if (stem == "http-404") {
      ExpectRefusals({{name, ReadFile(entry.path()), {"HTTP error"}}});
      continue;
    }
    const Keys keys =
        absl::StrSplit(ReadFile(folder / (stem + ".expected")), '\n', absl::SkipEmpty());
    ExpectReadings({{name, ReadFile(entry.path()), keys,
                     options.contains(stem) ? options.at(stem) : KeyFileOptions()}});
  }
  EXPECT_EQ(files, 19);
}

TEST(AFailedDownload, IsRefusedInAnyFormat) {
  for (const std::string format : {"auto", "hosts", "csv", "json", "list"}) {
    for (const std::string body :
         {"404: Not Found", "404 page not found\n", "429: Too Many Requests\nSee our terms.",
          "HTTP Error 503", "error code: 1020", "Error 403 - Forbidden",
          R"({"error":{"code":"expired"}})",
          R"({"message":"Not Found","documentation_url":"https://example.com/"})"}) {
      ExpectRefusals({{"a.txt", body, {"an HTTP error"}, {.format = format}}});
    }
    ExpectRefusals({{"a", "HTTP/2 200\nserver: x\n\na.com", {"headers"}, {.format = format}},
                    {"a", "\n<html><body>Moved", {"a web page"}, {.format = format}},
                    {"a", "<?xml version=\"1.0\"?>\n<Error/>", {"XML"}, {.format = format}},
                    {"a",
                     "version https://git-lfs.github.com/spec/v1\nsize 5",
                     {"Git LFS"},
                     {.format = format}}});
  }
  ExpectRefusals(
      {{"a", "Not Found\n", {"an HTTP error"}},
       {"a", "Forbidden", {"an HTTP error"}},
       {"a", "default backend - 404", {"an HTTP error"}},
       {"a", "The page could not be found\n\nNOT_FOUND", {"an HTTP error"}},
       {"a", "<a href=\"https://a.com/\">Found</a>.\n", {"an HTTP error"}},
       {"a", R"({"detail":"Not authenticated"})", {"an HTTP error"}},
       {"a", R"({"data":[],"next":"https://a.com/2"})", {"'next' or in 'data'"}},
       {"a", "418: I'm a teapot", {"an HTTP error"}},
       {"a", "upstream connect error or disconnect/reset before headers", {"an HTTP error"}}});
}

TEST(AShortList, IsNotMistakenForAFailedDownload) {
  ExpectReadings({
      {"a", "404\n500", {"404", "500"}},
      {"a", "404.example.com", {"404.example.com"}},
      {"a", "forbidden", {"forbidden"}},
      {"a", "gone fishing", {"gone fishing"}},
      {"a", "not found\nlost", {"not found", "lost"}},
      {"a", "Not Found", {"Not Found"}, {.format = "list"}},
      {"a", "404: Not Found", {"404: Not Found"}, {.format = "lines"}},
      {"a", R"({"url":"a.com","status":404})", {"a.com"}},
      {"a", R"({"error":null,"data":["a"]})", {"a"}},
  });
}

TEST(AnUnknownSyntax, StopsTheReadAndShowsTheKey) {
  for (const std::string pattern :
       {"zone \"a{0}.com\" { type master; file \"null.zone\"; };\n", "address /a{0}.com/#\n",
        "deny 10.0.{0}.0/24;\n", "deny 2001:db8:{0}::/48;\n", "(^|\\.)a{0}\\.com$\n",
        "+.a{0}.com\n", "*://*.a{0}.com/*\n",
        "add address=10.0.0.{0} list=bad comment=\"rule {0}\"\n",
        "<a href=\"http://a.com/{0}\">link</a>\n",
        "block(\"a{0}.com\")\nblock_www(\"a{0}.com\")\n"}) {
    for (const int count : {2, 250}) {
      const std::string bytes = Numbered(pattern, count);
      const std::string first = bytes.substr(0, bytes.find('\n'));
      ExpectRefusals({{"a", bytes, {"would get no", "--format list"}}});
      EXPECT_EQ(Must(ReadKeys("a", bytes, {.format = "list"})).front(), first);
    }
  }
  ExpectRefusals({
      {"a",
       R"(["||a.com^","||b.com^"])",
       {"The key would be '||a.com^', so a query for 'a.com'", "--format json"}},
      {"a",
       Numbered("setting {0}\n", 300) + Numbered("deny(a{0}.com)\n", 400),
       {"line 301", "--format list"}},
  });
}

TEST(AnUnknownSyntax, OnlyWarnsWhereTheLinesCouldBeKeys) {
  for (const std::string pattern : {"user:name{0}@example.com", "domain:a{0}.com",
                                    "<id{0}@example.com>", "a{0}[.]com", "a{0}.com:reject"}) {
    ExpectReadings({{"a",
                     Numbered(pattern + "\n", 300),
                     NumberedKeys(pattern, 300),
                     {},
                     "300 keys have other text"}});
  }
  const Keys people = {"Ann Lee <ann@a.com>", "Bob <bob@b.org>", "Some Org:192.0.2.1-192.0.2.9"};
  ExpectReadings(
      {{"a", fmt::format("{}", fmt::join(people, "\n")), people, {}, "'ann@a.com' would get no"}});
  std::string summary;
  Must(ReadKeys("a", Numbered("a{0}.com\n", 300) + Numbered("server=/b{0}.com/\n", 30), {},
                &summary));
  EXPECT_TRUE(Mentions(summary, "line 301: 30 keys have other text"));
}

TEST(FreeText, IsNotMistakenForAnUnknownSyntax) {
  for (const std::string pattern :
       {"pass word {0}!", "/var/log/app{0}.log", "{0}:help@example.com"}) {
    ExpectReadings({{"a", Numbered(pattern + "\n", 300), NumberedKeys(pattern, 300)}});
  }
  const Keys passwords = {"john.doe1!", "$all",    "mr.bean$", "##abc",  "^_^",
                          "a||b",       "x=/y.z/", "-_-",      "letmein"};
  ExpectReadings({{"a", fmt::format("{}", fmt::join(passwords, "\n")), passwords}});
}

}  // namespace
}  // namespace plbf
