// A packed batch, on its way to a query, a write and an upload.

#include <algorithm>
#include <stdexcept>
#include <string_view>
#include <utility>
#include <vector>

#include "core/changes/change.h"
#include "core/filter/filter.h"
#include "core/filter/query.h"
#include "core/filter/scorer.h"
#include "core/filter/scratch.h"
#include "core/filter/upload.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

template <typename T>
std::vector<T> Take(std::string_view& input, size_t count) {
  std::vector<T> values(std::min(count, input.size() / sizeof(T)));
  input.remove_prefix(
      input.copy(reinterpret_cast<char*>(values.data()), values.size() * sizeof(T)));
  return values;
}

// Two counts, that many lengths and scores, and the keys' bytes.
absl::Status Use(std::string_view input) {
  static const Filter filter = Build(TextSet(1500, 6000, 0), {.ignore_case = true});
  const std::vector<uint8_t> counts = Take<uint8_t>(input, 2);
  if (counts.size() < 2) return absl::OkStatus();
  const std::vector<uint32_t> lengths = Take<uint32_t>(input, counts[0]);
  const std::vector<double> scores = Take<double>(input, counts[1]);
  std::vector<std::string_view> keys;
  PLBF_RETURN_IF_ERROR(UnpackKeys(input, lengths, keys));

  const KeyBatch batch = {keys, scores};
  std::vector<uint8_t> answers(keys.size());
  PLBF_RETURN_IF_ERROR(QueryFilter(filter, {}, batch, answers).status());
  Must(MakeChange(ChangeKind::kAdd, batch, filter.rules, Scorer::Of(filter.model, false, {}, 0)));
  Upload upload = Must(Upload::Open({}, NewMemoryScratch));
  Must(upload.AddKeys(batch));
  Must(QueryFilter(Must(BuildFilter(upload, {.cores = 1})).filter, {}, batch, answers));
  if (std::count(answers.begin(), answers.end(), 0) > 0) throw std::runtime_error("a key is lost");
  return absl::OkStatus();
}

}  // namespace

}  // namespace plbf

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  plbf::Use({reinterpret_cast<const char*>(data), size}).IgnoreError();
  return 0;
}
