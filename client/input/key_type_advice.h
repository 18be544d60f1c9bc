#ifndef PLBF_CLIENT_INPUT_KEY_TYPE_ADVICE_H_
#define PLBF_CLIENT_INPUT_KEY_TYPE_ADVICE_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "plbf/filter_info.h"

namespace plbf {

// Watches a file's keys, and says what a filter of plain bytes would miss of their meaning.
class KeyTypeAdvice {
 public:
  void Add(std::string_view key, bool has_score);
  // The file's syntax says that a name's subdomains are blocked too.
  void NoteSubdomainRule() { has_subdomain_rules_ = true; }

  // For entries that are meant to cover subdomains or networks.
  std::optional<std::string> Warning() const;
  // For keys that mostly look like one type.
  std::optional<std::string> Hint() const;

 private:
  uint64_t classified_ = 0;
  std::map<KeyType, uint64_t> keys_like_;
  bool has_subdomain_rules_ = false;
  bool has_networks_ = false;
  bool has_scores_ = false;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_KEY_TYPE_ADVICE_H_
