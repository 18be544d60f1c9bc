#include "client/input/key_form.h"

#include <algorithm>

#include "client/input/fields.h"
#include "client/input/text_patterns.h"

namespace plbf {

// Each form is defined in a file in forms/. Of two that fit equally well, the earlier one is
// chosen.
#define PLBF_FOR_EACH_FORM(X) \
  X(ExactLinesForm)           \
  X(TextListForm)             \
  X(AddressListForm)          \
  X(HostsForm)                \
  X(AdblockForm)              \
  X(DnsmasqForm)              \
  X(UnboundForm)              \
  X(PolicyZoneForm)           \
  X(ChecksumsForm)            \
  X(TableForm)                \
  X(JsonForm)                 \
  X(YamlForm)

#define PLBF_DECLARE_FORM(factory) KeyForm factory();
PLBF_FOR_EACH_FORM(PLBF_DECLARE_FORM)

namespace {

const std::vector<KeyForm>& AllForms() {
#define PLBF_MAKE_FORM(factory) factory(),
  static const std::vector<KeyForm> forms = {PLBF_FOR_EACH_FORM(PLBF_MAKE_FORM)};
  return forms;
}

bool HasFormat(const KeyForm& form, std::string_view format) {
  return format == kAutoFormat || IsOneOf(form.formats, format);
}

}  // namespace

FileSample FileSample::Of(const InputFile& file, const KeyFileOptions& options) {
  FileSample sample = {file, options, HeadOf(file)};
  for (const HeadLine& line : sample.head) {
    const std::string text = WithAsciiSpaces(Trim(line.text));
    if (LooksLikeComment(text) || IsCommentedOut(text)) continue;
    const std::string_view entry = WithoutTrailingComment(text);
    sample.entries.emplace_back(IsLikelyAddress(WithoutNote(entry)) ? WithoutNote(entry) : entry);
  }
  return sample;
}

const KeyForm& ChooseForm(const FileSample& sample) {
  const KeyFileOptions& options = sample.options;
  const bool needs_columns = !options.columns.key.empty() && !options.columns.of_non_keys;
  // A form that is named but does not fit is still read, so that its reader can say what is wrong.
  return *std::ranges::max_element(AllForms(), {}, [&](const KeyForm& form) {
    const bool allowed = HasFormat(form, options.format) && (form.has_columns || !needs_columns);
    return allowed ? static_cast<int>(form.fit(sample)) : -1;
  });
}

std::vector<std::string_view> FormatNames() {
  std::vector<std::string_view> names = {kAutoFormat};
  for (const KeyForm& form : AllForms()) {
    for (const std::string_view name : form.formats) {
      if (!IsOneOf(names, name)) names.push_back(name);
    }
  }
  return names;
}

bool FormatHasColumns(std::string_view format) {
  return std::ranges::any_of(
      AllForms(), [&](const KeyForm& form) { return form.has_columns && HasFormat(form, format); });
}

}  // namespace plbf
