// Decides which list of a JSON or YAML document holds the keys, when no flag says so.

#ifndef PLBF_CLIENT_INPUT_LIST_CHOICE_H_
#define PLBF_CLIENT_INPUT_LIST_CHOICE_H_

#include <span>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/input/row.h"

namespace plbf {

bool HasAddress(const Row& row);
// True for a path such as "rules.whitelist".
bool IsAllowList(std::string_view path);

// Returns the first of `rows` that is in the list of keys, or null if all lists are empty. Fails
// unless exactly one choice is plausible.
absl::StatusOr<const Row*> ChooseList(std::span<const Row> rows);

// For a row that is outside the chosen list: fails if it gives reason to doubt that choice.
// `first` is a row of the chosen list.
absl::Status CheckOtherRow(const Row& first, bool keys_are_addresses, const Row& other);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_LIST_CHOICE_H_
