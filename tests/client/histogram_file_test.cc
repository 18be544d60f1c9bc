
#include "client/input/histogram_file.h"

#include <string>
#include <string_view>
#include <vector>

#include "core/status/status.h"
#include "plbf/plan.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

absl::StatusOr<Histogram> Read(std::string_view bytes,
                               HistogramColumns columns = HistogramColumns::kBoth) {
  const ScratchFolder folder;
  PLBF_ASSIGN_OR_RETURN(const HistogramFile file,
                        ReadHistogramFile(folder.Write("h", bytes), columns));
  return file.histogram;
}

TEST(HistogramFile, HasWholeCountsOfAnySizeInAnyForm) {
  for (const char* bytes :
       {"Non_Keys;keys\r\n9223372036854775809;0\r\n12.0;1e3\r\n",
        "Scores\n\nbin\tKeys\tNon keys\r1\t0\t9223372036854775809\r\r2\t1000\t12\rTotal\t1000\t0",
        R"({"keys":[0,1000],"non_keys":[9223372036854775809,12]})",
        R"([{"keys":0,"non_keys":9223372036854775809},{"non_keys":12,"keys":1000}])"}) {
    const Histogram histogram = Must(Read(bytes));
    EXPECT_EQ(histogram.keys, (std::vector<uint64_t>{0, 1000}));
    EXPECT_EQ(histogram.non_keys, (std::vector<uint64_t>{9223372036854775809U, 12}));
  }
  EXPECT_EQ(Must(Read("non_keys\n5\n", HistogramColumns::kNonKeysOnly)).non_keys.at(0), 5);
}

TEST(HistogramFile, RefusesWhatIsNoCount) {
  for (const std::string count : {"-1", "0.5", "1.000", "", "many", "1e30"}) {
    EXPECT_TRUE(IsInvalid(Read("keys,non_keys\n1," + count).status(),
                          "line 2: '" + count + "' is not a count"));
  }
  for (const char* bytes : {"", "non_keys\n5\n", "keys,non_keys\n", "1,2\n3,4"}) {
    EXPECT_TRUE(IsInvalid(Read(bytes).status(), "names keys and non_keys"));
  }
}

}  // namespace
}  // namespace plbf
