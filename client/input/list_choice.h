// Decides which list of a JSON or YAML document holds the keys, when no flag says so.

#ifndef PLBF_CLIENT_INPUT_LIST_CHOICE_H_
#define PLBF_CLIENT_INPUT_LIST_CHOICE_H_

#include <span>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/input/row.h"

namespace plbf {

bool HasAddress(const Row& row);
// True for a record about the file, such as {"type": "metadata", ...} or {"total": 3}.
bool IsMetadata(const Row& row);
// True for a path such as "rules.whitelist".
bool IsAllowList(std::string_view path);

// Returns the first of `rows` that is in the list of keys, or null if all lists are empty. Fails
// unless exactly one choice is plausible.
absl::StatusOr<const Row*> ChooseList(std::span<const Row> rows);

// Returns "url" for {"a1": {"url": ...}, "a2": {"url": ...}}, whose ids were not recognized as
// such. Returns an empty string for any other result of ChooseList().
std::string SharedKeyField(const Row& first);

// For a row that is outside the chosen list: fails if it gives reason to doubt that choice.
// `first` is a row of the chosen list.
absl::Status CheckOtherRow(const Row& first, bool keys_are_addresses, const Row& other);

// Returns the message of a failed choice. A deep document has too many fields to list, so this adds
// the name of the field with the most addresses.
std::string WithHint(const absl::Status& error, std::span<const Row> rows);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_LIST_CHOICE_H_
