// YAML, which is read like JSON. The rule sets of the Clash proxy are a common case.

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "client/input/fields.h"
#include "client/input/key_form.h"
#include "client/input/record_lists.h"
#include "client/input/row.h"
#include "client/input/text_patterns.h"
#include "client/input/yaml_reader.h"
#include "core/status/status.h"

namespace plbf {
namespace {

bool IsYamlItem(std::string_view line) { return line.starts_with("- ") || line == "-"; }

// Such as "payload:" or "name: value".
bool IsYamlMember(std::string_view line) {
  const std::string_view name = TakeWord(line);
  return name.size() > 1 && name.ends_with(':');
}

FormFit FitYaml(const FileSample& sample) {
  const std::vector<std::string>& lines = sample.entries;
  if (lines.empty()) return FormFit::kNone;
  const bool has_name = IsYamlMember(lines.front()) || lines.front() == "---";
  if (IsWordOf(".yaml .yml", sample.file.extension()) && (has_name || IsYamlItem(lines.front())))
    return FormFit::kSyntax;
  const auto is_yaml = [](std::string_view line) {
    return IsYamlItem(line) || IsYamlMember(line) || line == "---";
  };
  if (!std::ranges::all_of(lines, is_yaml)) return FormFit::kNone;
  if (has_name && std::ranges::any_of(lines, IsYamlItem)) return FormFit::kSyntax;
  // Without a name above them, items may be the bullets of a text. There "- *.example.com" is
  // valid, and in YAML it is not.
  const auto is_address = [](std::string_view line) {
    return IsYamlItem(line) && IsAddress(Unquoted(line.substr(line.rfind(' ') + 1)));
  };
  const auto is_alias = [](std::string_view line) { return line.starts_with("- *"); };
  return Mostly(lines, is_address) && std::ranges::none_of(lines, is_alias) ? FormFit::kSyntax
                                                                            : FormFit::kNone;
}

// Returns the address of an item such as "+.example.com" or "DOMAIN-SUFFIX,example.com". Returns
// nullopt for a rule that matches something else.
std::optional<std::string_view> AddressOfClashRule(std::string_view item) {
  if (item.starts_with("+.")) return item.substr(2);
  std::string_view rest = item;
  const std::string_view type = TakeWord(rest, ",");
  const bool is_rule = !rest.empty() && type.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ6-") ==
                                            std::string_view::npos;
  if (!is_rule) return item;
  if (!IsWordOf("DOMAIN DOMAIN-SUFFIX IP-CIDR IP-CIDR6", type)) return std::nullopt;
  return TakeWord(rest, ",");
}

absl::Status ReadKeysOfYaml(const FileSample& sample, KeySink& keys) {
  RecordLists lists(keys);
  PLBF_RETURN_IF_ERROR(ReadYaml(keys.file(), sample.options.columns.key, [&](Row row) {
    if (row.list != "payload" || row.values.size() != 1) return lists.Add(row);
    const std::optional<std::string_view> address = AddressOfClashRule(row.values.front());
    if (!address) {
      keys.file().notes().SkipEntry("other rule", {row.line, row.values.front()});
      return absl::OkStatus();
    }
    const std::string value(*address);
    row.values = {&value, 1};
    return lists.Add(row);
  }));
  return lists.Finish();
}

}  // namespace

KeyForm YamlForm() { return {{"yaml"}, "YAML", FitYaml, ReadKeysOfYaml, /*has_columns=*/true}; }

}  // namespace plbf
