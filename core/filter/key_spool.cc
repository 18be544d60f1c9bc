#include "core/filter/key_spool.h"

#include <string>
#include <vector>

#include "core/status/status.h"

namespace plbf {
namespace {

constexpr uint64_t kRunBytes = uint64_t{1} << 20;

// Followed by the scores, the keys' lengths, and their bytes.
struct BatchHeader {
  uint64_t keys = 0;
  uint64_t scores = 0;
  uint64_t key_bytes = 0;
};

}  // namespace

absl::Status KeySpool::Append(KeyBatch batch) {
  if (std::exchange(run_ended_, false) || scratch_->size() - run_starts_.back() >= kRunBytes) {
    run_starts_.push_back(scratch_->size());
  }
  std::vector<uint32_t> lengths;
  std::string text;
  lengths.reserve(batch.keys.size());
  for (const std::string_view key : batch.keys) {
    lengths.push_back(key.size());
    text.append(key);
  }
  const BatchHeader header = {batch.keys.size(), batch.scores.size(), text.size()};
  for (const std::span<const std::byte> part :
       {std::as_bytes(std::span(&header, 1)), std::as_bytes(batch.scores),
        std::as_bytes(std::span(lengths)), std::as_bytes(std::span(text))}) {
    PLBF_RETURN_IF_ERROR(scratch_->Append(part));
  }
  key_count_ += batch.keys.size();
  return absl::OkStatus();
}

absl::Status KeySpool::ForEachBatch(const std::function<absl::Status(KeyBatch)>& visit) const {
  for (size_t run = 0; run < runs(); ++run) PLBF_RETURN_IF_ERROR(ForEachBatchOfRun(run, visit));
  return absl::OkStatus();
}

absl::Status KeySpool::ForEachBatchOfRun(size_t run,
                                         const std::function<absl::Status(KeyBatch)>& visit) const {
  uint64_t offset = run_starts_[run];
  const uint64_t end = run + 1 < runs() ? run_starts_[run + 1] : scratch_->size();
  const auto read = [&](auto& values, uint64_t count) {
    values.resize(count);
    const std::span<std::byte> bytes = std::as_writable_bytes(std::span(values));
    return scratch_->Read(std::exchange(offset, offset + bytes.size()), bytes);
  };
  std::vector<BatchHeader> header;
  std::vector<double> scores;
  std::vector<uint32_t> lengths;
  std::string text;
  std::vector<std::string_view> keys;
  while (offset < end) {
    PLBF_RETURN_IF_ERROR(read(header, 1));
    PLBF_RETURN_IF_ERROR(read(scores, header[0].scores));
    PLBF_RETURN_IF_ERROR(read(lengths, header[0].keys));
    PLBF_RETURN_IF_ERROR(read(text, header[0].key_bytes));
    PLBF_RETURN_IF_ERROR(UnpackKeys(text, lengths, keys));
    PLBF_RETURN_IF_ERROR(visit({keys, scores}));
  }
  return absl::OkStatus();
}

}  // namespace plbf
