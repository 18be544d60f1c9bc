#include "core/changes/recipe_file.h"

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/bytes/frame.h"
#include "core/changes/export_file.h"
#include "core/changes/named_options.h"
#include "core/filter/option_tables.h"
#include "core/filter/recipe.h"
#include "plbf/plan.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/paths.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

absl::StatusOr<Recipe> RecipeFrom(std::string_view bytes) { return ReadRecipe(BlobOf(bytes)); }

std::string BodyOf(const std::string& frame) {
  return frame.substr(kFrameHeadBytes, frame.size() - kFrameBytes);
}

TEST(RecipeFile, OfVersion1IsReadWhole) {
  for (const char* name : {"learned", "plain", "scored"}) {
    const std::string file =
        ReadFile(SourcePath(fmt::format("tests/data/releases/0.1/{}.plbf", name)));
    std::string released;
    Must(
        CopyBlob(Must(OpenExport(ReadAtOf(file), file.size())).version.recipe, AppendTo(released)));
    if (name == std::string_view("plain") && released.empty()) continue;
    std::string rewritten;
    Must(WriteRecipe(Must(RecipeFrom(released)), AppendTo(rewritten)));
    EXPECT_EQ(BodyOf(rewritten), BodyOf(released)) << name;
  }
}

TEST(RecipeFile, WithAnUnknownOptionIsRefusedAsNewerAndNotAsDamaged) {
  std::string known;
  Must(WriteRecipe(Must(TryBuild({}, {})).recipe, AppendTo(known)));
  const std::string body = BodyOf(known) + "\5later\1";
  std::string newer;
  Must(WriteFrame({"PLBP", "recipe", /*version=*/2}, body.size(), AppendTo(newer),
                  [&](ByteWriter& writer) {
                    writer.Bytes(body);
                    return absl::OkStatus();
                  }));
  EXPECT_TRUE(
      FailsWith(RecipeFrom(newer).status(), absl::StatusCode::kUnimplemented, "newer release"));
}

struct EveryType {
  bool operator==(const EveryType&) const = default;

  bool flag = true;
  uint32_t count = 7;
  std::optional<uint64_t> limit;
  double rate = 0.5;
  std::string text;
  Backup backup = Backup::kRibbon;
  uint32_t fixed = 0;
};

constexpr std::tuple kEveryType = {Field{"flag", &EveryType::flag},
                                   Field{"count", &EveryType::count},
                                   Field{"limit", &EveryType::limit},
                                   Field{"rate", &EveryType::rate},
                                   Field{"text", &EveryType::text},
                                   Field{"backup", &EveryType::backup},
                                   Field{"fixed", &EveryType::fixed, Stored::kInFixedField}};

std::string NamedBytesOf(const EveryType& options) {
  std::string bytes;
  ByteWriter writer(AppendTo(bytes));
  WriteNamedOptions(kEveryType, options, writer);
  Must(writer.Finish());
  return bytes;
}

TEST(NamedOptions, TakeNoSpaceAtTheirDefaultsAndAreReadBackOtherwise) {
  EXPECT_EQ(NamedBytesOf({.fixed = 1}), "");
  EXPECT_EQ(NamedBytesOf({.count = 9, .backup = Backup::kBloom}), "\5count\x09\6backup\5bloom");

  const EveryType changed = {false, 0, 0, 1e-9, "a b", Backup::kBloom};
  const std::string bytes = NamedBytesOf(changed);
  EveryType read;
  ByteReader reader(SourceOf(bytes), bytes.size());
  while (reader.remaining() > 0) {
    ASSERT_TRUE(ReadNamedOption(kEveryType, reader.Text(kMaxOptionNameBytes), reader, read));
  }
  Must(reader.status());
  EXPECT_EQ(read, changed);
}

}  // namespace

}  // namespace plbf
