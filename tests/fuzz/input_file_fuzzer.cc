// A file of keys or a histogram. The last two bytes choose the options.

#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>

#include "client/input/histogram_file.h"
#include "client/input/key_file.h"
#include "client/input/key_form.h"
#include "core/keys/key_batch.h"

namespace plbf {
namespace {

void Use(std::string_view input) {
  static const int memory = memfd_create("input", 0);
  static const std::string path = fmt::format("/proc/self/fd/{}", memory);
  if (input.size() < 2) return;
  const unsigned choice =
      static_cast<uint8_t>(input.back()) | static_cast<uint8_t>(input[input.size() - 2]) << 8;
  input.remove_suffix(2);
  if (ftruncate(memory, 0) != 0 || pwrite(memory, input.data(), input.size(), 0) < 0) {
    throw std::runtime_error("cannot write the file");
  }

  const auto bit = [&](int number) { return (choice >> number & 1) != 0; };
  static const std::vector<std::string_view> formats = FormatNames();
  constexpr std::array<const char*, 4> kSelectors = {"1", "url", "..url", "*"};
  KeyFileOptions options = {
      .format = std::string(bit(15) ? formats[choice % 16 % formats.size()] : kAutoFormat),
      .columns = {bit(4) ? kSelectors[choice >> 8 & 3] : "", bit(5) && bit(14) ? "p" : "",
                  bit(6) && bit(13)},
      .encoding = bit(7) ? "windows-1252" : "",
      .header = static_cast<HeaderRow>((choice >> 10 & 3) % 3),
      .keep_spaces = bit(12)};
  // The command line refuses this.
  if (!FormatHasColumns(options.format)) options.columns.key = options.columns.score = "";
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
