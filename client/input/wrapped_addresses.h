#ifndef PLBF_CLIENT_INPUT_WRAPPED_ADDRESSES_H_
#define PLBF_CLIENT_INPUT_WRAPPED_ADDRESSES_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace plbf {

// Notices keys that are the same text around a varying address, as in `deny 192.0.2.1;`. Such keys
// usually come from a syntax that no form knows, and a query for the address would get "no".
class WrappedAddresses {
 public:
  struct Finding {
    uint64_t count = 0;  // Of such keys.
    // The first of them, and the address in it.
    uint64_t line = 0;
    std::string key;
    std::string address;
    // False if the keys could be meant as they are, as "user:name@example.com" could.
    bool is_configuration = false;
  };

  void Add(std::string_view key, uint64_t line);

  // Describes the keys so far that have a likely address in any text, as in "Ann
  // <ann@example.com>".
  const Finding& with_any_text() const { return any_; }
  // Describes the keys so far whose surrounding text is common. Returns nullopt if there are none.
  std::optional<Finding> Find() const;

 private:
  // The keys that have the same surrounding text.
  struct Group {
    Finding first;
    std::vector<std::string> first_addresses;
    uint64_t likely_addresses = 0;  // Keys that pass IsLikelyAddress().
  };

  std::map<std::string, Group> groups_;
  Finding any_;
  uint64_t candidates_ = 0;  // Keys with any text around an address.
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_WRAPPED_ADDRESSES_H_
