#include "client/input/input_file.h"

#include <string>

#include "client/input/fields.h"
#include "client/input/key_file.h"
#include "tests/client/read_keys.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

std::string BytesOf(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    for (const bool high : {big_endian, !big_endian})
      bytes += static_cast<char>(high ? unit >> 8 : unit);
  }
  return bytes;
}

TEST(InputFile, InUtf16IsKnownWithOrWithoutAMark) {
  // Some pair of surrogates lies across the end of a read.
  std::u16string text = u"key\tscore\r\n";
  for (int i = 0; i < 150'000; ++i) text += u"\u00e9\U0001F600\t1\r\n";
  for (const bool big_endian : {false, true}) {
    for (const std::u16string mark : {u"", u"\ufeff"}) {
      EXPECT_EQ(Must(ReadKeys("a", BytesOf(mark + text, big_endian))),
                Keys(150'000, "\u00e9\U0001F600@1"));
    }
  }
}

TEST(InputFile, InACodePageIsNeverGuessedAt) {
  const std::string bytes = "# \xa9 us\ncafe\ncaf\xe9\x80";
  ExpectReadings({{"a", bytes, {"cafe", "caf\u00e9\u20ac"}, {.encoding = "windows-1252"}},
                  {"a", bytes, {"cafe", "caf\xe9\x80"}, {.encoding = "bytes"}},
                  {"a", "\xef\xbb\xbf\u00e9", {"\u00e9"}, {.encoding = "windows-1252"}}});
  ExpectRefusals(
      {{"a",
        bytes,
        {"line 3: 'caf\\xe9\\x80' is not UTF-8", "--encoding windows-1252", "--encoding bytes"}},
       {"a", "a.com\ncaf\xe9.com", {"--encoding windows-1252"}},
       {"a", "\x89PNG\r\n\x1a\n" + std::string(9, 0), {"binary data"}},
       {"a", "a\n\x81", {"line 2 is not in windows-1252"}, {.encoding = "windows-1252"}},
       {"a", "a", {"'klingon' is not known"}, {.encoding = "klingon"}},
       {"a", "\xff\xfek", {"ends inside a character"}},
       {"a", "first in UTF-8\n" + BytesOf(u"b", false), {"line 2", "not UTF-8"}}});
}

TEST(InputFile, ThatCannotBeReadSaysWhatToDo) {
  ExpectRefusals({{"a.xls", "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", {"workbook", "as CSV"}},
                  {"a.rar", "Rar!\x1a\x07", {"unpack it first"}}});
  EXPECT_TRUE(IsInvalid(KeyFile::Open("/", {}).status(), "Is a directory"));
}

TEST(Printable, EscapesAllThatCouldDriveATerminal) {
  EXPECT_EQ(Printable("\u00e9 \x1b[\x7f\u009b\x9b\xc0\x80\xed\xa0\x80"),
            "\u00e9 \\x1b[\\x7f\\xc2\\x9b\\x9b\\xc0\\x80\\xed\\xa0\\x80");
}

}  // namespace
}  // namespace plbf
