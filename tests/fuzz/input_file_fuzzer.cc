// A file of keys or a histogram. The last byte chooses the options.

#include <sys/mman.h>
#include <unistd.h>

#include <stdexcept>
#include <string>
#include <string_view>

#include <fmt/format.h>

#include "client/input/histogram_file.h"
#include "client/input/key_file.h"
#include "client/input/key_rows.h"
#include "core/keys/key_batch.h"

namespace plbf {
namespace {

void Use(std::string_view input) {
  static const int memory = memfd_create("input", 0);
  static const std::string path = fmt::format("/proc/self/fd/{}", memory);
  if (input.empty()) return;
  const auto choice = static_cast<uint8_t>(input.back());
  input.remove_suffix(1);
  if (ftruncate(memory, 0) != 0 || pwrite(memory, input.data(), input.size(), 0) < 0) {
    throw std::runtime_error("cannot write the file");
  }

  const auto bit = [&](int number) { return (choice >> number & 1) != 0; };
  const KeyFileOptions options = {
      .format = static_cast<KeyFormat>(choice % 16 > 8 ? 0 : choice % 16),
      .columns = {bit(4) ? "1" : "", bit(5) ? "p" : "", bit(6)},
      .encoding = bit(7) ? "windows-1252" : ""};
  absl::StatusOr<KeyFile> file = KeyFile::Open(path, options);
  if (!file.ok()) return;
  file->ForEachRow([&](const KeyRow& row) {
        const bool whole =
            row.key ? row.key->size() <= kMaxKeyBytes : options.columns.of_non_keys && row.score;
        if (!whole || !IsScore(row.score.value_or(0))) throw std::runtime_error("a row is invalid");
        return absl::OkStatus();
      })
      .IgnoreError();
  ReadHistogramFile(path, HistogramColumns::kBoth).IgnoreError();
}

}  // namespace
}  // namespace plbf

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  plbf::Use({reinterpret_cast<const char*>(data), size});
  return 0;
}
