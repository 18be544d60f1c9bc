#ifndef PLBF_CORE_KEYS_TYPES_UNICODE_H_
#define PLBF_CORE_KEYS_TYPES_UNICODE_H_

// The Unicode processing of domain names. It uses the table in third_party/unicode, and no system
// library: if an upgrade changed a name's canonical form, a listed key would get "no".

#include <optional>
#include <string>
#include <string_view>

namespace plbf {

inline constexpr std::string_view kUnicodeVersion = "17.0.0";

// Returns nullopt unless the text is valid UTF-8.
std::optional<std::u32string> DecodeUtf8(std::string_view text);

// The first two steps of UTS 46, non-transitional: the mapping, and normalization to NFC.
std::u32string MapAndNormalize(std::u32string_view name);

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_TYPES_UNICODE_H_
