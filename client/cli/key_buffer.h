#ifndef PLBF_CLIENT_CLI_KEY_BUFFER_H_
#define PLBF_CLIENT_CLI_KEY_BUFFER_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/keys/key_batch.h"

namespace plbf {

// Copies of some keys, to be sent as a batch.
class KeyBuffer {
 public:
  void Add(std::string_view key, std::optional<double> score) {
    text_.append(key);
    lengths_.push_back(key.size());
    if (score) scores_.push_back(*score);
  }

  // An upper bound on the keys' size in a message.
  size_t bytes() const {
    return text_.size() + (sizeof(uint32_t) + sizeof(double)) * lengths_.size();
  }

  // Valid until the buffer changes.
  KeyBatch batch(std::string_view model_id) {
    // Cannot fail, since the lengths match the text.
    UnpackKeys(text_, lengths_, keys_).IgnoreError();
    return {keys_, scores_, model_id};
  }

 private:
  std::string text_;
  std::vector<uint32_t> lengths_;
  std::vector<double> scores_;
  std::vector<std::string_view> keys_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_CLI_KEY_BUFFER_H_
