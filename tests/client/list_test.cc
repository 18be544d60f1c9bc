
#include <string>

#include "client/input/key_file.h"
#include "tests/client/read_keys.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

TEST(List, KeepsLinesWholeWhateverTheirEnding) {
  ExpectReadings({
      {"a.txt",
       "\xef\xbb\xbfkey\r\n\n  http://a/b,c \r#secret\n\"q\"",
       {"key", "http://a/b,c", "#secret", "\"q\""}},
      {"a.txt", "", {}},
      {"a.txt",
       "\u00a0a.com\t\n\xef\xbb\xbf"
       "b.com\u200b",
       {"a.com", "b.com"}},
      {"a.txt",
       "http://a.com/x,y\nhttp://b.com/\nhttp://c.com/a b;c",
       {"http://a.com/x,y", "http://b.com/", "http://c.com/a b;c"}},
      {"a.txt", "http://a.com/x,y", {"http://a.com/x,y"}},
      {"a.txt", "key lime\nkey west\nkey ring", {"key lime", "key west", "key ring"}},
      {"a.txt", "hash\nurl\nscore", {"hash", "url", "score"}},
      {"a.txt", "[a,b]\n{x}\nc", {"[a,b]", "{x}", "c"}},
  });
}

TEST(List, TellsPasswordsFromComments) {
  ExpectReadings({
      {"a.txt",
       "#\n####\n#1 fan\n!abc\n;x\n// y\nhunter2",
       {"#", "####", "#1 fan", "!abc", ";x", "// y", "hunter2"}},
      {"a.txt", "# Leaked\n#\n\n#secret\nabc # d\n# late", {"#secret", "abc # d", "# late"}},
      {"a.txt",
       "# Title\n! Also\na.com # why\n#b.com\n; c\n#secret\nd.com\ne.com",
       {"a.com", "#secret", "d.com", "e.com"}},
      {"a.txt", "; DROP\n10.0.0.0/8 ; SBL1\n10.1.0.0/16 ; SBL2", {"10.0.0.0/8", "10.1.0.0/16"}},
      {"a.txt", "http://a.com/#x\nhttp://b.com/ # y", {"http://a.com/#x", "http://b.com/"}},
  });
}

TEST(List, OfAddressesHasNoCommentsOrUnicodeSpacesInItsKeys) {
  ExpectReadings({
      {"a.txt",
       "a.com#why\n10.0.0.0/8#lan\nb.com/#top\n##c.com\nd.com##.ad",
       {"a.com", "10.0.0.0/8", "b.com/#top"}},
      {"a.txt",
       "\u3000a.com\u2003\u200e\nb.com\u3000# why\nhttp://c.com/x\u3000y",
       {"a.com", "b.com", "http://c.com/x\u3000y"}},
      {"hosts", "0.0.0.0\u00a0a.com\n0.0.0.0\u3000b.com ; why", {"a.com", "b.com"}},
      {"a.txt", "; Updated today\n; Entries: 0\n", {}},
      {"a.txt", "! Title: Endings\n!\nzip\nmov", {"zip", "mov"}},
  });
}

TEST(List, OfFreeTextLosesSpacesOnlyWithAWarning) {
  const std::string bytes = "hunter2 \n \nwide\u3000\njohn.doe#1\n!!!\n! love you";
  ExpectReadings({
      {"a.txt",
       bytes,
       {"hunter2", "wide\u3000", "john.doe#1", "!!!", "! love you"},
       {},
       "line 1: spaces were trimmed from 'hunter2 '"},
      {"a.txt",
       bytes,
       {"hunter2 ", " ", "wide\u3000", "john.doe#1", "!!!", "! love you"},
       {.keep_spaces = true}},
      {"a.txt", "john.doe#1\nmary.ann#2", {"john.doe#1", "mary.ann#2"}},
      {"a.txt", "john.doe\nmary.ann\nmr.bean#2", {"john.doe", "mary.ann", "mr.bean#2"}},
      {"a.txt", "!!!\n!@#$", {"!!!", "!@#$"}},
  });
}

TEST(List, TakesTheNamesOfAHostsFileAndTheDomainsOfRules) {
  ExpectReadings({
      {"hosts",
       "#x\n127.0.0.1 localhost\n::1\tip6-localhost\n0.0.0.0 0.0.0.0\n0.0.0.0  a.com "
       "b.com#ads\n127.0.0.1\tc.com # y\nd.com",
       {"a.com", "b.com", "c.com", "d.com"}},
      {"hosts", "10.0.0.1 a.com", {"a.com"}, {.format = "hosts"}},
      {"a.txt",
       "[Adblock Plus "
       "2.0]\n!x\n||a.com^\n||b.com^$important,all\n@@||c.com^\n||d.com/"
       "ad.js\n||e.com^$script\nf.com##.ad\n/ad/*",
       {"a.com", "b.com"},
       {},
       "most entries were skipped (5 of 7)"},
      {"a.txt", "||a.com^\n||b.com^", {"a.com", "b.com"}},
      {"a.txt", "a.com\nb.com\n0.0.0.0 c.com\n||d.com^", {"a.com", "b.com", "c.com", "d.com"}},
  });
}

TEST(List, TakesLinesExactlyWhenTold) {
  const std::string odd("\xff\xfe\0 \r", 5);
  ExpectReadings(
      {{"a.csv", odd + "\n\nkey,score\n", {odd, "", "key,score"}, {.format = "lines"}},
       {"a.csv", "a,b \r\n\r\nc,d", {"a,b", "c,d"}, {.format = "list"}, "--keep-spaces"}});
}

TEST(List, NamesTheFlagThatSettlesADoubt) {
  ExpectRefusals({
      {"a.txt", "a.com\nb.com\nc.com,d.com", {"line 3: more text follows 'c.com'", "its own line"}},
      {"a.txt", "a.com\nb.com\nc.com,spam", {"line 3", "--key-column 1"}},
      {"hosts", "0.0.0.0 a.com\n0.0.0.0 b.com\nc.com spam", {"line 3", "put # before it"}},
      {"a.txt", "a.gif\nb.zip\nc.exe copy", {"line 3", "--format list"}},
      {"a.txt",
       "http://a.com/x,y\nhttp://b.com/1,2",
       {"line 1", "--format list", "--key-column 1"}},
      {"a.txt", "\"a\\/b\"\n\"c\"", {"line 1", "--format jsonl"}},
      {"a.txt", "<!DOCTYPE html>\n<p>Not found", {"line 1: this looks like a web page"}},
      {"a.txt", "// ours\n[\"a\"]", {"line 1: this is not JSON", "remove the comment"}},
      {"a.txt", "a\n" + std::string(70'000, 'x'), {"line 2: the key has 70000"}},
      {"a.txt", std::string(17 << 20, 'x'), {"line 1: the line is longer than 16 MiB"}},
  });
}

TEST(List, SaysInOneLineWhatItFoundAndSkipped) {
  std::string summary;
  Must(ReadKeys("hosts", "# a\n# b\n\n127.0.0.1 localhost\n 0.0.0.0 a.com", {}, &summary));
  EXPECT_EQ(summary,
            "hosts: 1 key from a hosts file; skipped 2 comments, 1 empty line, 1 local name; "
            "trimmed 1 line");
}

}  // namespace
}  // namespace plbf
