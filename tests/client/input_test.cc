#include <string>
#include <vector>

#include <fmt/format.h>

#include "client/cli/shared_options.h"
#include "client/input/histogram_file.h"
#include "client/input/key_file.h"
#include "core/status/status.h"
#include "tests/support/expect.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

using Rows = std::vector<std::string>;

// Each row as "KEY" or "KEY@SCORE".
absl::StatusOr<Rows> Read(const std::string& name, std::string_view bytes,
                          const KeyFileOptions& options = {}) {
  const ScratchFolder folder;
  PLBF_ASSIGN_OR_RETURN(KeyFile file, KeyFile::Open(folder.Write(name, bytes), options));
  Rows rows;
  PLBF_RETURN_IF_ERROR(file.ForEachRow([&](const KeyRow& row) {
    rows.push_back(std::string(row.key.value_or("")) +
                   (row.score ? fmt::format("@{}", *row.score) : ""));
    return absl::OkStatus();
  }));
  return rows;
}

TEST(KeyFile, ReadsLinesWithAnyEndingAndKeepsThemWhole) {
  EXPECT_EQ(Must(Read("a.txt", "\xef\xbb\xbfkey\r\n\n  http://a/b,c \r#secret\n\"q\"")),
            (Rows{"key", "http://a/b,c", "#secret", "\"q\""}));
  EXPECT_EQ(Must(Read("a.txt", "")), Rows{});
}

TEST(KeyFile, RefusesToTakeATablesRowsForKeys) {
  for (const char* table : {"name,kind\nx.example,phish\n", "x.example\t0.9\r\ny.example\t0.1"}) {
    EXPECT_TRUE(IsInvalid(Read("a.txt", table).status(), "line 1: this looks like a table"));
  }
}

TEST(KeyFile, TakesLinesExactlyWhenTold) {
  const std::string odd("\xff\xfe\0 \r", 5);
  EXPECT_EQ(Must(Read("a.csv", odd + "\n\nkey,score\n", {.format = KeyFormat::kLines})),
            (Rows{odd, "", "key,score"}));
}

TEST(KeyFile, LosesNothingWhereOneReadEndsAndTheNextBegins) {
  for (size_t shift = 0; shift < 12; ++shift) {
    std::string bytes = "key,score" + std::string(shift, ' ') + "\r\n";
    for (int i = 0; i < 30'000; ++i) bytes += "\"a\r\nb\",1\r\n";
    ASSERT_EQ(Must(Read("a.csv", bytes)), Rows(30'000, "a\r\nb@1"));
  }
}

TEST(KeyFile, ReadsQuotedFieldsInAnyColumnOrder) {
  EXPECT_EQ(
      Must(Read("a.txt",
                "id,Score, \"Key\"\n1,0.5,\"a,\"\"b\"\"\"\n,,\n2,1e-3, c \n3,0,\" d\"\n4,1,\n")),
      (Rows{"a,\"b\"@0.5", "c@0.001", " d@0", "@1"}));
}

TEST(KeyFile, FindsTheSeparatorAndDecimalCommas) {
  EXPECT_EQ(Must(Read("a.csv", "url;probability\na,b;0,25\n")), Rows{"a,b@0.25"});
  EXPECT_EQ(Must(Read("a.tsv", "key\tscore\na;b,c\t0.25\n")), Rows{"a;b,c@0.25"});
  EXPECT_EQ(Must(Read("a.csv", "key\na\n")), Rows{"a"});
  EXPECT_EQ(Must(Read("a", "x,y\na,1\n", {.key_column = "x", .score_column = "y"})), Rows{"a@1"});
  EXPECT_EQ(Must(Read("a.csv", "score\n0.5\n", {.allow_bare_scores = true})), Rows{"@0.5"});
}

TEST(KeyFile, NamesTheLineAndTheCauseOfWhatItCannotRead) {
  const auto status = [](std::string_view bytes) { return Read("a.csv", bytes).status(); };
  EXPECT_TRUE(IsInvalid(status("1,a.com\n"), "line 1: the header '1,a.com' has no column 'key'"));
  EXPECT_TRUE(IsInvalid(status("key,score\na,1\nb,c,1\n"), "line 3: it has 3 fields"));
  EXPECT_TRUE(IsInvalid(status("key,score\n\"a\nb\",1\nc,high\n"), "line 4: the score is 'high'"));
  EXPECT_TRUE(IsInvalid(status("key,score\na,nan\n"), "line 2: the score is 'nan'"));
  EXPECT_TRUE(IsInvalid(status("key,score\n\"a,1\nb,1\n"), "line 2: a quote opens here"));
  EXPECT_TRUE(IsInvalid(status("key,score\n\"a\"b,1\n"), "line 2: text follows a closing quote"));
  EXPECT_TRUE(IsInvalid(status("key\n" + std::string(70'000, 'x')), "line 2: the key has 70000"));
  EXPECT_TRUE(IsInvalid(status("\x1f\x8b\x08"), "gzip"));
  EXPECT_TRUE(IsInvalid(status("\xff\xfek"), "UTF-16"));
  EXPECT_TRUE(IsInvalid(status(std::string("k\0e\0", 4)), "--format lines"));
  EXPECT_TRUE(IsInvalid(KeyFile::Open("/", {}).status(), "Is a directory"));
}

absl::StatusOr<Histogram> ReadHistogram(std::string_view bytes, HistogramColumns columns) {
  const ScratchFolder folder;
  return ReadHistogramFile(folder.Write("h.csv", bytes), columns);
}

TEST(HistogramFile, ReadsWholeCountsOfAnySize) {
  const Histogram histogram = Must(ReadHistogram(
      "Non_Keys;keys\r\n9223372036854775809;0\r\n12.0;1e3\r\n", HistogramColumns::kBoth));
  EXPECT_EQ(histogram.keys, (std::vector<uint64_t>{0, 1000}));
  EXPECT_EQ(histogram.non_keys, (std::vector<uint64_t>{9223372036854775809U, 12}));
  EXPECT_EQ(Must(ReadHistogram("non_keys\n5\n", HistogramColumns::kNonKeysOnly)).non_keys.at(0), 5);
}

TEST(HistogramFile, RefusesWhatIsNoCount) {
  for (const std::string count : {"-1", "0.5", "1.000", "", "many", "1e30"}) {
    EXPECT_TRUE(
        IsInvalid(ReadHistogram("keys,non_keys\n1," + count, HistogramColumns::kBoth).status(),
                  "line 2: '" + count + "' is not a count"));
  }
  EXPECT_TRUE(
      IsInvalid(ReadHistogram("non_keys\n5\n", HistogramColumns::kBoth).status(), "keys and"));
  EXPECT_TRUE(
      IsInvalid(ReadHistogram("keys,non_keys\n", HistogramColumns::kBoth).status(), "no rows"));
}

TEST(Sizes, TakeUnits) {
  EXPECT_EQ(ParseSize("50000"), 50'000);
  EXPECT_EQ(ParseSize("2MiB"), 2 << 20);
  EXPECT_EQ(ParseSize("1.5 k"), 1536);
  EXPECT_EQ(ParseSize("3MB"), 3'000'000);
  for (const char* wrong : {"", "MiB", "-1", "-1k", "1.5", "2 bits", "99999999PiB"}) {
    EXPECT_EQ(ParseSize(wrong), std::nullopt) << wrong;
  }
}

}  // namespace
}  // namespace plbf
