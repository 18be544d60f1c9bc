#ifndef PLBF_CORE_KEYS_TYPES_URL_FORM_H_
#define PLBF_CORE_KEYS_TYPES_URL_FORM_H_

#include <optional>
#include <string>
#include <string_view>

#include "core/keys/key_type.h"
#include "core/keys/text_arena.h"

namespace plbf {

// Returns the host, the path and any query, as in "URLs and Hashing" of Google's Safe Browsing v4.
// Those rules start from a URL that a browser has parsed, so the URL is first split as a browser
// would split it.
CanonicalKey CanonicalizeUrl(std::string_view key, TextArena& arena);

// Whether text without a scheme may have a path, as in "example.com/login".
enum class BarePath { kRefused, kIfUnambiguous };

// Returns the host of a URL, of "host:port" or of "user@host", or nothing for any other text.
std::optional<std::string> FindHost(std::string_view text, BarePath bare_path);

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_TYPES_URL_FORM_H_
