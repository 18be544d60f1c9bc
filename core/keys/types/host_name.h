#ifndef PLBF_CORE_KEYS_TYPES_HOST_NAME_H_
#define PLBF_CORE_KEYS_TYPES_HOST_NAME_H_

// The rules for a host's name that domains and URLs share.

#include <string>
#include <string_view>

namespace plbf {

struct HostName {
  // Makes the name lower case, converts international labels to Punycode, and drops empty labels
  // and a leading "*." or "+.". It checks no rule of the DNS or of IDNA, because real lists break
  // them all. A label that is not UTF-8 keeps its bytes.
  static HostName Normalize(std::string_view name);

  std::string text;
  // An international label had a control character or was too long for the DNS. It is "?" in
  // `text`.
  bool has_unusable_label = false;
};

// Whether a normalized name may contain this byte. Any other byte shows that the key is not a name,
// but a URL, a pattern or a line of text.
bool IsHostNameByte(char byte);

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_TYPES_HOST_NAME_H_
