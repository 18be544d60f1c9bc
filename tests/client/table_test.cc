
#include <string>

#include <absl/strings/str_replace.h>

#include "client/input/key_file.h"
#include "tests/client/read_keys.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

TEST(Table, IsFoundWithAnyUsualSeparatorBelowAnyTitle) {
  for (const std::string separator : {",", ";", "\t", "|", "  ", " ; "}) {
    for (const std::string title :
         {"", "Our list\n", "Made by_us\n\n", "# A banner\n#\n# ", "Title_\n_\n"}) {
      const std::string table = absl::StrReplaceAll(
          title + "ID_URL_Probability\n1_a.com_0.5\n\n2_b.com_1\n", {{"_", separator}});
      if (separator == "  " && title.starts_with('#')) continue;
      ExpectReadings(
          {{"a.txt", table, {"a.com@0.5", "b.com@1"}}, {"a.csv", table, {"a.com@0.5", "b.com@1"}}});
    }
  }
}

TEST(Table, HasQuotedFieldsInAnyColumnOrder) {
  ExpectReadings({{"a.txt",
                   "id,Score, \"Key\"\n1,0.5,\"a,\"\"b\"\"\"\n,,\n2,1e-3, c \n3,0,\" d\"\n4,1,\n",
                   {"a,\"b\"@0.5", "c@0.001", " d@0", "@1"},
                   {},
                   "line 4: spaces were trimmed from ' c '"},
                  {"a.csv", "key,n\nhunter2 ,1\n x,2", {"hunter2 ", " x"}, {.keep_spaces = true}}});
}

TEST(Table, LosesNothingWhereOneReadEndsAndTheNextBegins) {
  for (size_t shift = 0; shift < 12; ++shift) {
    std::string bytes = "key,score" + std::string(shift, ' ') + "\r\n";
    for (int i = 0; i < 30'000; ++i) bytes += "\"a\r\nb\",1\r\n";
    ASSERT_EQ(Must(ReadKeys("a.csv", bytes)), Keys(30'000, "a\r\nb@1"));
  }
}

TEST(Table, MayComeFromASpreadsheet) {
  ExpectReadings({
      {"a.csv", "url;probability\na,b;0,25\n", {"a,b@0.25"}},
      {"a.csv", "sep=:\nkey:score\na:7%", {"a@0.07"}},
      {"a.csv",
       "key,score\na,\"0,5\"\n#b,1\n# End\nkey,score\ntotal,1\nTotal,2.5",
       {"a@0.5", "#b@1", "total@1"}},
      {"a.csv",
       "domain,note\na.com,,\nb.com,x,\n,y,\nc.com\nTotal,3,",
       {"a.com", "b.com", "c.com"}},
      {"a.tsv", "key\tscore\na;b,c\t0.25\n", {"a;b,c@0.25"}},
      {"a.csv", "key\na\n\"b\"\nkey\n#c", {"a", "b", "key", "#c"}},
      {"a.csv", "apple\nkey\npear", {"apple", "key", "pear"}},
      {"a.txt",
       "URL\nhttp://a/b,c\n\"http://a/d,e\"\nhttp://f",
       {"http://a/b,c", "http://a/d,e", "http://f"}},
      {"a.txt", "\"a b\"\n\"c\"", {"a b", "c"}},
      {"a.csv", "key,score\n", {}},
      {"a.csv", "###\n# id,url\n", {}},
      {"a.csv", "What,How bad\nkey,score\na,1", {"a@1"}},
  });
}

TEST(Table, HasItsKeysInTheOneSensibleColumn) {
  ExpectReadings({
      {"a.txt", "1,a.com\n2,b.com", {"a.com", "b.com"}},
      {"a.txt", "1 a.com\n2 b.com", {"a.com", "b.com"}},
      {"a.txt", "a.com,phish\nb.com,phish", {"a.com", "b.com"}},
      {"a.csv", "rank,site,seen\n1,a.com,2020-01-01\n2,b.com,2020-01-02", {"a.com", "b.com"}},
      {"a.csv", "url,detail_url\nhttp://a,http://b", {"http://a"}},
      {"a.csv", "word,score\nx,0.5", {"x@0.5"}},
      {"a", "x,y\na,1\n", {"a@1"}, {.columns = {"X", "y"}}},
      {"a", "a.com\t0.9\nb.com\t0.1", {"a.com@0.9", "b.com@0.1"}, {.columns = {.score = "2"}}},
      {"a", "a,b\nc,d", {"b", "d"}, {.columns = {"2"}}},
      {"a", "key,score\na,97", {"a"}, {.columns = {.score = "none"}}},
  });
}

TEST(Table, IsReadAlikeHoweverShortOrRagged) {
  const Keys labels = {"malware", "phishing", "ad server", "c2", "spam"};
  for (const std::string separator : {",", ";", "|", "\t"}) {
    for (int rows = 1; rows < 15; ++rows) {
      std::string bytes;
      for (int i = 0; i < rows; ++i)
        bytes += fmt::format("a{}.com{}{}\n", i, separator, labels[i % 5]);
      ExpectReadings(
          {{"a.txt", bytes, NumberedKeys("a{0}.com", rows)},
           {"a.txt", bytes + fmt::format("a{}.com", rows), NumberedKeys("a{0}.com", rows + 1)}});
    }
  }
  ExpectReadings({
      {"a.txt", "a.com spam\nb.com\nc.com ads", {"a.com", "b.com", "c.com"}},
      {"a.tsv", "domain\ttype\tip\na.com\tA\t10.0.0.1\nb.com\tA\t10.0.0.2", {"a.com", "b.com"}},
      {"a.txt", "a.com,0.0.0.0\nb.com,0.0.0.0", {"a.com", "b.com"}},
      {"a.txt", "a@b.com:hunter2\nc@d.com:x", {"a@b.com", "c@d.com"}, {.columns = {"1"}}},
      {"a.csv", "ip,host\n10.0.0.1,\n10.0.0.2,a.com", {"a.com"}, {}, "if the keys are in 'ip'"},
      {"a.csv",
       "host,n\na.com,\"12\nb.com,x\nc.com,5\"\nd.com,y",
       {"a.com", "d.com"},
       {},
       "check the quote"},
      {"a.txt", "intranet,spam\na.com,spam\nb.com,spam", {"a.com", "b.com"}, {}, "--header no"},
      {"a.txt", "spam,a.com\nads,b.com", {"a.com", "b.com"}},
      {"a.txt", "site,reason\na.com,seen 3 times\nb.com,seen 4 times", {"a.com", "b.com"}},
      {"a.txt", "a.com,x\nb.com,x\nc.com,x,y", {"a.com", "b.com", "c.com"}},
      {"a.txt", "a.com\nb.com\nc.com,spam", {"a.com", "b.com", "c.com"}, {.columns = {"1"}}},
      {"a.txt",
       "http://a/1,2\nhttp://a/3,4\nhttp://b",
       {"http://a/1,2", "http://a/3,4", "http://b"}},
  });
}

TEST(Table, SkipsOnlyTheRowsThatAreCommentedOut) {
  ExpectReadings({
      {"a.csv",
       "url,x\na.com,1\n#b.com,2\n;c.com,3\n// d\n/e.php,5\n//f.com/,6\ng.com,7\nh.com,8",
       {"a.com", "/e.php", "//f.com/", "g.com", "h.com"}},
      {"a.csv",
       "#1,a.com\n2,b.com\n#3,c.com\n4,d.com\n5,e.com",
       {"b.com", "d.com", "e.com"},
       {},
       "line 1: this row was skipped"},
      {"a.csv", "n,url\nx,a.com\ny,\"#b.com\"\nz,c.com", {"a.com", "c.com"}},
      {"a.csv", "id,url\n#1,a.com\n#2,b.com", {"a.com", "b.com"}},
      {"a.csv", "channel,url\nnews,a.com\n#general,b.com", {"a.com", "b.com"}},
      {"a.csv", "key,n\n123,1\n#456,2\n789,3", {"123", "#456", "789"}},
  });
}

TEST(Table, WhoseColumnIsChosenByNumberKeepsADoubtfulFirstRow) {
  const KeyFileOptions first = {.columns = {"1"}};
  ExpectReadings({
      {"a",
       "intranet,spam\na.com,ads\nb.com,bots",
       {"intranet", "a.com", "b.com"},
       first,
       "--header yes"},
      {"a", "hunter2,n/a\nx,3\ny,4", {"hunter2", "x", "y"}, first, "--header yes"},
      {"a",
       "intranet\na.com,ads\nb.com,bots",
       {"intranet", "a.com", "b.com"},
       first,
       "--header yes"},
      {"a", "evil,domain\nworse,url\nworst,domain", {"evil", "worse", "worst"}, first},
      {"a", "site,label\na.com,ads\nb.com,bots", {"a.com", "b.com"}, first},
      {"a", "password,count\nx,3\ny,4", {"x", "y"}, first},
      {"a", "Rang;Seite\n1;a.com\n2;b.com", {"a.com", "b.com"}, {.columns = {"2"}}},
      {"a", "Wort,Art\nx,y", {"x"}, {.columns = {"1"}, .header = HeaderRow::kYes}},
      {"a", "key,url\nx,y", {"key", "x"}, {.columns = {"1"}, .header = HeaderRow::kNo}},
  });
}

TEST(Table, OfDigestsWithCountsGivesTheDigests) {
  const std::string one(40, 'A');
  const std::string other(40, '7');
  ExpectReadings({{"a.txt",
                   "# Seen\n" + one + ":10\r\n" + other + ":873\r\n" + one + ":1\r\n",
                   {one, other, one}},
                  {"a.txt", one + ":1", {one}},
                  {"a.txt", "a.com:80\nb.com:443\n", {"a.com:80", "b.com:443"}}});
}

TEST(Table, OfNonKeysMayBeScoresAloneOrLackTheKeysColumns) {
  const KeyFileOptions options = {.columns = {"link", "p", true}};
  ExpectReadings({{"a.csv", "score\n0.5\n", {"@0.5"}, options},
                  {"a.txt", "0,5\n0,25\n1", {"@0.5", "@0.25", "@1"}, options},
                  {"a.json", "[0.5, 1e-3]", {"@0.5", "@0.001"}, options},
                  {"a.txt", "a.com\nb.com", {"a.com", "b.com"}, options},
                  {"a.txt", "p,link\n0.5,a", {"a@0.5"}, options}});
}

TEST(Table, NamesTheLineAndTheCauseOfWhatItCannotRead) {
  ExpectRefusals({
      {"a.txt", "name,kind\nx,phish\ny,spam", {"line 1", "--key-column", "--format list"}},
      {"a.txt", "a.com,b.com\nc.com,d.com", {"line 1", "its own line", "--key-column"}},
      {"a.csv", "password,source\nhunter2,a.com\nletmein,a.com", {"--key-column"}},
      {"a.txt", "1,a.com\n2,b.com\nc.com", {"line 3: the row has no '2'"}},
      {"a.txt",
       "http://a.com/,spam\nhttp://b.com/,ads\nhttp://c.com/",
       {"--key-column 1", "--format list"}},
      {"a.csv", "domain,note\na.com,x\nb.com,y,c.com", {"line 3: the row has 3 fields"}},
      {"a.csv", "word,source\nx,http://a.com\ny,http://b.com", {"--key-column"}},
      {"a.txt", "a@b.com,hunter2\nc@d.com,pa55word", {"--key-column"}},
      {"a.csv", "url,domain\nhttp://a.com,a.com", {"line 2", "'url', 'domain'", "--key-column"}},
      {"a.txt", "a.com\t0.9\r\nb.com\t0.1", {"line 1", "column '2'", "--score-column"}},
      {"a.csv", "1,\n2,", {"--key-column"}},
      {"a.csv", "key,x\na,b", {"--key-column 'y' matches none"}, {.columns = {"y"}}},
      {"a.txt", "a.com\nb.com", {"--score-column 'p' matches none"}, {.columns = {.score = "p"}}},
      {"a.csv", "key,score\na,1\nb,c,1\n", {"line 3: the row has 3 fields"}},
      {"a.csv",
       "url,note\nhttp://a,\nhttp://b,x\nhttp://a/b,c,\n",
       {"line 4: the row has 3 fields"}},
      {"a.csv", "key,note\na,1\nb,2\nc;3", {"line 4: the row has no ','"}},
      {"a.csv", "id,key\n1,a\n2,b\n3", {"line 4: the row has no 'key'"}},
      {"a.csv", "key,score\n\"a\nb\",1\nc,high\n", {"line 4: the score is 'high'"}},
      {"a.csv", "key,score\na,nan\n", {"line 2: the score is 'nan'"}},
      {"a.csv", "key,score\n\"a,1\nb,1\n", {"line 2: a quote opens here"}},
      {"a.csv", "key,score\n\"a\"b,1\n", {"line 2: text follows a closing quote"}},
  });
}

}  // namespace
}  // namespace plbf
