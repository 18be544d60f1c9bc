#include <sys/stat.h>

#include <fstream>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <archive.h>
#include <archive_entry.h>

#include "tests/client/read_keys.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

using Members = std::vector<std::pair<std::string, std::string>>;

// A path that ends in a slash is a folder.
std::string Packed(int format, int filter, const Members& members) {
  std::string bytes;
  archive* writer = archive_write_new();
  archive_write_set_format(writer, format);
  archive_write_add_filter(writer, filter);
  archive_write_set_bytes_in_last_block(writer, 1);
  const auto append = [](archive* /*writer*/, void* to, const void* data, size_t size) {
    static_cast<std::string*>(to)->append(static_cast<const char*>(data), size);
    return static_cast<la_ssize_t>(size);
  };
  EXPECT_EQ(archive_write_open(writer, &bytes, nullptr, append, nullptr), ARCHIVE_OK);
  for (const auto& [path, contents] : members) {
    archive_entry* entry = archive_entry_new();
    archive_entry_set_pathname(entry, path.c_str());
    archive_entry_set_filetype(entry, path.ends_with('/') ? S_IFDIR : S_IFREG);
    archive_entry_set_size(entry, static_cast<la_int64_t>(contents.size()));
    EXPECT_EQ(archive_write_header(writer, entry), ARCHIVE_OK);
    archive_write_data(writer, contents.data(), contents.size());
    archive_entry_free(entry);
  }
  archive_write_free(writer);
  return bytes;
}

std::string Compressed(int filter, const std::string& text) {
  return Packed(ARCHIVE_FORMAT_RAW, filter, {{"a", text}});
}
std::string Zipped(const Members& members) {
  return Packed(ARCHIVE_FORMAT_ZIP, ARCHIVE_FILTER_NONE, members);
}
std::string Tarred(const Members& members) {
  return Packed(ARCHIVE_FORMAT_TAR_GNUTAR, ARCHIVE_FILTER_GZIP, members);
}

std::string SevenZipped(const Members& members) {
  return Packed(ARCHIVE_FORMAT_7ZIP, ARCHIVE_FILTER_NONE, members);
}

constexpr auto kFilters = {ARCHIVE_FILTER_GZIP, ARCHIVE_FILTER_ZSTD, ARCHIVE_FILTER_XZ,
                           ARCHIVE_FILTER_BZIP2, ARCHIVE_FILTER_LZ4};

TEST(CompressedFile, IsReadToItsLastMemberOrNotAtAll) {
  const KeyList list = RandomKeys(20'000, 1);
  Keys expected = list.keys();
  expected.emplace_back("last");
  for (const int filter : kFilters) {
    SCOPED_TRACE(filter);
    const std::string first = Compressed(filter, list.AsFile());
    const std::string bytes = first + Compressed(filter, "last");
    EXPECT_EQ(Must(ReadKeys("a", bytes)), expected);
    ExpectRefusals({{"a", bytes.substr(0, bytes.size() / 2), {"truncated"}},
                    {"a", bytes.substr(0, first.size() + 2), {"cannot read"}},
                    {"a", bytes.substr(0, bytes.size() - 1), {"truncated"}},
                    {"a", bytes + "more keys", {"damaged"}}});
  }
}

TEST(CompressedFile, MayBeEmptyOrPaddedAndKeepsItsExtension) {
  const std::string padding(300'000, 0);
  const std::string gzip = Compressed(ARCHIVE_FILTER_GZIP, "a\n");
  ExpectReadings(
      {{"a", gzip + padding + gzip + padding, {"a", "a"}},
       {"a", Compressed(ARCHIVE_FILTER_GZIP, ""), {}},
       {"a", Compressed(ARCHIVE_FILTER_XZ, ""), {}},
       {"a", Compressed(ARCHIVE_FILTER_BZIP2, ""), {}},
       {"A.CSV.xz", Compressed(ARCHIVE_FILTER_XZ, "key\na"), {"a"}},
       {"a.zip", Zipped({{"b.csv.gz", Compressed(ARCHIVE_FILTER_GZIP, "key\na")}}), {"a"}},
       {"a", "abcd1AY&SY\nPK\nustar", {"abcd1AY&SY", "PK", "ustar"}}});
}

TEST(CompressedFile, WithAnyByteDamagedGivesItsKeysOrAnError) {
  const std::string text = Numbered("a{0}.com\n", 20);
  for (const std::string& bytes :
       {Compressed(ARCHIVE_FILTER_GZIP, text), Compressed(ARCHIVE_FILTER_XZ, text),
        Compressed(ARCHIVE_FILTER_BZIP2, text), Zipped({{"a", text}}), Tarred({{"a", text}})}) {
    for (size_t i = 0; i < bytes.size(); ++i) {
      std::string damaged = bytes;
      damaged[i] ^= 0x10;
      const absl::StatusOr<Keys> keys = ReadKeys("a", damaged);
      EXPECT_TRUE(!keys.ok() || *keys == NumberedKeys("a{0}.com", 20))
          << i << " of " << bytes.size();
    }
  }
}

TEST(Archive, WithSeveralFilesAsksWhich) {
  const Members one = {{"list/", ""}, {"__MACOSX/list/._a", "x"}, {"./list/a", "a.com"}};
  const Members two = {{"README", "<html>"}, {"list/b", "b.com"}};
  for (const auto pack : {Zipped, Tarred, SevenZipped}) {
    ExpectReadings(
        {{"a", pack(one), {"a.com"}}, {"a", pack(two), {"b.com"}, {.member = "list/b"}}});
    ExpectRefusals({{"a", pack(two), {"2 files: 'README', 'list/b'; name one with --member"}},
                    {"a", pack(two), {"--non-keys-member"}, {.columns = {.of_non_keys = true}}},
                    {"a", pack(two), {"no file 'b'; it has 'README', 'list/b'"}, {.member = "b"}},
                    {"a", pack({{"a", "x"}, {"a", "y"}}), {"several files 'a'"}, {.member = "a"}},
                    {"a", pack({{"list/", ""}}), {"no file"}}});
  }
  ExpectRefusals({{"a", "a.com", {"not an archive"}, {.member = "a"}},
                  {"a.xlsx",
                   Zipped({{"[Content_Types].xml", "<?xml"}, {"xl/workbook.xml", ""}}),
                   {"workbook", "as CSV"}}});
}

TEST(Archive, ThatIsCutBeforeTheEndOfItsFileIsAnError) {
  const Members one = {{"a", "a.com"}};
  const std::string tar = Packed(ARCHIVE_FORMAT_TAR_GNUTAR, ARCHIVE_FILTER_NONE, one);
  const std::string zip = Zipped(one);
  for (const std::string& cut :
       {tar.substr(0, 400), tar.substr(0, 514), zip.substr(0, 50), zip.substr(0, zip.size() - 30),
        SevenZipped(one).substr(0, 40), Compressed(ARCHIVE_FILTER_BZIP2, "a").substr(0, 12)})
    ExpectRefusals({{"a", cut, {"truncated"}}});
}

TEST(Archive, FromAPipeFailsAtItsSecondFile) {
  const ScratchFolder folder;
  const std::string pipe = folder.Path("pipe");
  ASSERT_EQ(mkfifo(pipe.c_str(), 0600), 0);
  const std::jthread writer([&] {
    std::ofstream(pipe) << Zipped({{"a", Numbered("a{0}.com\n", 100'000)}, {"b", "b.com"}});
  });
  KeyFile file = Must(KeyFile::Open(pipe, {}));
  EXPECT_TRUE(IsInvalid(file.ForEachRow([](const KeyRow& /*row*/) { return absl::OkStatus(); }),
                        "--member"));
}

}  // namespace
}  // namespace plbf
