#include "core/keys/key_type.h"

#include <fstream>
#include <string>
#include <string_view>
#include <vector>

#include <absl/strings/escaping.h>
#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "core/filter/names.h"
#include "core/keys/key_rules.h"
#include "core/keys/random.h"
#include "core/keys/types/ascii.h"
#include "core/keys/types/unicode.h"
#include "tests/support/covering_set.h"
#include "tests/support/expect.h"
#include "tests/support/key_type_laws.h"
#include "tests/support/paths.h"
#include "tests/support/typed_samples.h"

namespace plbf {
namespace {

// Abseil has this function too, but its signature differs between the versions that we support.
std::string BytesOfHex(std::string_view hex) {
  std::string bytes;
  for (size_t i = 0; i + 1 < hex.size(); i += 2) {
    bytes += static_cast<char>(ByteOfHexDigits(hex[i], hex[i + 1]));
  }
  return bytes;
}

TEST(KeyTypeVectors, AllGiveTheirStatedResults) {
  const auto file = nlohmann::json::parse(std::ifstream(SourcePath("tests/data/key-types.json")));
  EXPECT_EQ(file["unicode_version"], kUnicodeVersion);
  ASSERT_GT(file["vectors"].size(), 100);
  for (const nlohmann::json& vector : file["vectors"]) {
    SCOPED_TRACE(vector.dump());
    const KeyType type = ValueNamed<KeyType>(vector["type"].get<std::string>()).value();
    const KeyTypeTraits& traits = TraitsOf(type);
    const std::string key = vector.contains("key")
                                ? vector["key"].get<std::string>()
                                : BytesOfHex(vector["key_hex"].get<std::string>());
    TextArena arena;
    const CanonicalKey canonical = traits.canonicalize(key, arena);

    nlohmann::json actual = {
        {"malformed", canonical.malformed},
        {"canonical_hex", absl::BytesToHexString(std::string(canonical.bytes))},
        {"hash", HexOf(traits.HashOf(canonical.bytes))},
        {"lookups", EntriesCovering(type, key)}};
    if (!canonical.malformed) actual["text"] = traits.to_text(canonical.bytes);
    EXPECT_EQ(canonical.malformed, vector.value("malformed", false));
    for (const char* field : {"text", "canonical_hex", "hash", "lookups"}) {
      if (!vector.contains(field)) continue;
      EXPECT_EQ(actual[field], vector[field]);
    }
    EXPECT_EQ(FindBrokenLaw(type, key), "");

    if (!canonical.malformed) continue;
    const std::string_view view = key;
    const CanonicalKeys query({{&view, 1}}, {.key_type = type}, CanonicalKeys::kQueries);
    EXPECT_EQ(query.malformed().empty() ? traits.to_text(query.batch().keys.front()) : "",
              vector.value("in_query", ""));
  }
}

class EachKeyType : public testing::TestWithParam<KeyType> {};

TEST_P(EachKeyType, FindsAnEntryUnderEverySpellingOfWhatItCovers) {
  Random random(1);
  const KeyList entries = TypedEntries(GetParam(), 5000, /*seed=*/1);
  for (const std::string& entry : entries.keys()) {
    const std::string query = CoveredQuery(GetParam(), entry, random);
    const std::vector<std::string> covering = EntriesCovering(GetParam(), query);
    ASSERT_EQ(std::ranges::count(covering, EntriesCovering(GetParam(), entry).front()), 1)
        << entry << " does not cover " << query;
  }
}

TEST_P(EachKeyType, KeepsItsLawsOnRandomPiecesOfSyntax) {
  const std::vector<std::string> pieces = {
      "a",      "F",      "0",      "1",      "25",     "41",     "2e",      "2f",     "0x",
      "ff",     ".",      ".",      "..",     "/",      "/",      "\\",      "%",      "%25",
      "?",      "#",      "@",      ":",      "::",     "[",      "]",       "*",      " ",
      "\t",     "\xff",   "http:",  "//",     "/24",    "-",      "xn--",    "\xc3",   "\u00dc",
      "\u0308", "\u00ad", "\u3002", "\uff05", "\uff0a", "\uff0f", "1.2.3.4", "::ffff:"};
  Random random(2);
  size_t well_formed = 0;
  for (int round = 0; round < 100'000; ++round) {
    std::string key;
    for (uint64_t left = random.Below(12); left > 0; --left)
      key += pieces[random.Below(pieces.size())];
    ASSERT_EQ(FindBrokenLaw(GetParam(), key), "") << absl::CHexEscape(key);
    TextArena arena;
    well_formed += TraitsOf(GetParam()).canonicalize(key, arena).malformed ? 0 : 1;
  }
  EXPECT_GT(well_formed, 100);
}

INSTANTIATE_TEST_SUITE_P(, EachKeyType,
                         testing::Values(KeyType::kDomain, KeyType::kUrl, KeyType::kIp,
                                         KeyType::kHex),
                         testing::PrintToStringParamName());

TEST(UnicodeTable, MapsEveryCharacterToAFormThatItKeeps) {
  for (char32_t point = 0; point <= 0x10ffff; ++point) {
    const std::u32string once = MapAndNormalize(std::u32string{point});
    ASSERT_TRUE(MapAndNormalize(once) == once) << static_cast<uint32_t>(point);
  }
}

// Stored filters depend on every row.
TEST(UnicodeTable, IsAsItWasReleased) {
  std::string rows;
  std::ifstream file(SourcePath("third_party/unicode/idna-17.0.0.txt"));
  for (std::string row; std::getline(file, row);) rows += row.starts_with('#') ? "" : row + "\n";
  EXPECT_EQ(HexOf(HashKey(rows)), "f395416c42798deb7ec12c92664d052f");
}

TEST(CanonicalKeys, NameTheFirstMalformedEntryAsPrintableText) {
  const std::vector<std::string_view> keys = {"192.0.2.1", "one\ntwo", "three"};
  const CanonicalKeys canonical({keys}, {.key_type = KeyType::kIp}, CanonicalKeys::kEntries);
  EXPECT_EQ(canonical.malformed().size(), 2);
  EXPECT_TRUE(IsInvalid(canonical.CheckEntries(/*first_position=*/10),
                        R"(keys[11] is 'one\ntwo', which is not an IP address)"));
}

TEST(CanonicalKeys, RefuseAnEntryWhoseCanonicalFormIsTooLong) {
  const std::string url = "bad.example/" + std::string(kMaxKeyBytes / 2, '\xff');
  const std::vector<std::string_view> keys = {url};
  EXPECT_TRUE(IsInvalid(
      CanonicalKeys({keys}, {.key_type = KeyType::kUrl}, CanonicalKeys::kEntries).CheckEntries(),
      "in its canonical form"));
}

}  // namespace
}  // namespace plbf
