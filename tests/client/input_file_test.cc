#include "client/input/input_file.h"

#include <string>

#include <zlib.h>
#include <zstd.h>

#include "client/input/fields.h"
#include "client/input/key_file.h"
#include "tests/client/read_keys.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

std::string Gzipped(const std::string& text) {
  const ScratchFolder folder;
  gzFile file = gzopen(folder.Path("a").c_str(), "wb");
  gzwrite(file, text.data(), text.size());
  gzclose(file);
  return ReadFile(folder.Path("a"));
}

std::string Zstded(const std::string& text) {
  std::string bytes(ZSTD_compressBound(text.size()), 0);
  bytes.resize(ZSTD_compress(bytes.data(), bytes.size(), text.data(), text.size(), 1));
  return bytes;
}

std::string BytesOf(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    for (const bool high : {big_endian, !big_endian})
      bytes += static_cast<char>(high ? unit >> 8 : unit);
  }
  return bytes;
}

TEST(InputFile, IsDecompressedToItsLastMemberOrNotAtAll) {
  const KeyList list = RandomKeys(40'000, 1);
  Keys expected = list.keys();
  expected.emplace_back("last");
  for (const auto compress : {Gzipped, Zstded}) {
    const std::string bytes = compress(list.AsFile()) + compress("") + compress("last");
    EXPECT_EQ(Must(ReadKeys("a", bytes)), expected);
    ExpectRefusals({{"a", bytes.substr(0, bytes.size() / 2), {"truncated"}},
                    {"a", bytes.substr(0, bytes.size() - 1), {"truncated"}},
                    {"a", bytes + "more keys", {"cannot read"}}});
  }
  ExpectReadings({{"A.CSV.gz", Gzipped("key\na"), {"a"}}});
}

TEST(InputFile, InUtf16IsKnownWithOrWithoutAMark) {
  // Some pair of surrogates lies across the end of a read.
  std::u16string text = u"key\tscore\r\n";
  for (int i = 0; i < 150'000; ++i) text += u"\u00e9\U0001F600\t1\r\n";
  for (const bool big_endian : {false, true}) {
    for (const std::u16string mark : {u"", u"\ufeff"}) {
      EXPECT_EQ(Must(ReadKeys("a", Gzipped(BytesOf(mark + text, big_endian)))),
                Keys(150'000, "\u00e9\U0001F600@1"));
    }
  }
}

TEST(InputFile, InACodePageIsNeverGuessedAt) {
  const std::string bytes = "# \xa9 us\ncafe\ncaf\xe9\x80";
  ExpectReadings({{"a", bytes, {"cafe", "caf\u00e9\u20ac"}, {.encoding = "windows-1252"}},
                  {"a", bytes, {"cafe", "caf\xe9\x80"}, {.encoding = "bytes"}},
                  {"a", "\xef\xbb\xbf\u00e9", {"\u00e9"}, {.encoding = "windows-1252"}}});
  ExpectRefusals({{"a", bytes, {"line 3: 'caf\\xe9\\x80' is not UTF-8", "--encoding windows-1252"}},
                  {"a", "a\n\x81", {"line 2 is not in windows-1252"}, {.encoding = "windows-1252"}},
                  {"a", "a", {"'klingon' is not known"}, {.encoding = "klingon"}},
                  {"a", "\xff\xfek", {"ends inside a character"}},
                  {"a", "first in UTF-8\n" + BytesOf(u"b", false), {"line 2", "not UTF-8"}}});
}

TEST(InputFile, ThatCannotBeReadSaysWhatToDo) {
  ExpectRefusals({{"a.xlsx", "PK\x03\x04", {"zip", "as CSV"}}});
  EXPECT_TRUE(IsInvalid(KeyFile::Open("/", {}).status(), "Is a directory"));
}

TEST(Printable, EscapesAllThatCouldDriveATerminal) {
  EXPECT_EQ(Printable("\u00e9 \x1b[\x7f\u009b\x9b\xc0\x80\xed\xa0\x80"),
            "\u00e9 \\x1b[\\x7f\\xc2\\x9b\\x9b\\xc0\\x80\\xed\\xa0\\x80");
}

}  // namespace
}  // namespace plbf
