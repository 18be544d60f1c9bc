#ifndef PLBF_CORE_KEYS_TYPES_URL_FORM_H_
#define PLBF_CORE_KEYS_TYPES_URL_FORM_H_

#include <string_view>

#include "core/keys/key_type.h"
#include "core/keys/text_arena.h"

namespace plbf {

// Returns the host, the path and any query, as in "URLs and Hashing" of Google's Safe Browsing v4.
// Those rules start from a URL that a browser has parsed, so the URL is first split as a browser
// would split it.
CanonicalKey CanonicalizeUrl(std::string_view key, TextArena& arena);

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_TYPES_URL_FORM_H_
