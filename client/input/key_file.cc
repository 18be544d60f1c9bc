#include "client/input/key_file.h"

#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/key_form.h"
#include "client/input/not_a_list.h"
#include "client/input/unpack.h"
#include "core/status/status.h"

namespace plbf {

absl::StatusOr<KeyFile> KeyFile::Open(const std::string& path, const KeyFileOptions& options) {
  KeyFileOptions resolved = options;
  if (options.format == "lines" && options.encoding.empty()) resolved.encoding = kAnyBytes;
  const MemberChoice member = {options.member,
                               options.columns.of_non_keys ? "--non-keys-member" : "--member"};
  PLBF_ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path, resolved.encoding, member));
  return KeyFile(std::move(file), std::move(resolved));
}

absl::Status KeyFile::ForEachRow(const KeyRowVisitor& visit) {
  const FileSample sample = FileSample::Of(file_, options_);
  PLBF_RETURN_IF_ERROR(CheckIsAList(sample));
  const KeyForm& form = ChooseForm(sample);
  format_ = form.formats.front();
  if (options_.entries == Entries::kForAllowlist && form.is_blocklist)
    options_.entries = Entries::kExceptions;
  KeySink keys(file_, options_, format_, visit);
  keys.Describe(std::string(form.description));
  absl::Status read = form.read(sample, keys);
  if (read.ok()) read = keys.Finish();
  description_ = keys.description();
  row_count_ = keys.count();
  advice_ = keys.advice();
  return read;
}

std::string KeyFile::Summary() const {
  const char* noun = options_.columns.of_non_keys ? "non-key" : "key";
  if (options_.entries == Entries::kExceptions) noun = "exception";
  return file_.Summary(fmt::format("{} from {}", FormatCount(row_count_, noun), description_));
}

std::vector<std::string> KeyFile::Warnings() const {
  std::vector<std::string> warnings;
  for (const std::string& warning : file_.notes().warnings())
    warnings.push_back(fmt::format("{}, {}", file_.name(), warning));
  const bool only_exceptions = options_.entries == Entries::kExceptions;
  if (only_exceptions && row_count_ == 0) {
    warnings.push_back(
        fmt::format("{} has no exception for a whole domain; to take the names that it blocks, "
                    "pass --entries all",
                    file_.name()));
  }
  if (const uint64_t skipped = file_.notes().skipped_entries();
      skipped > row_count_ && !only_exceptions) {
    warnings.push_back(fmt::format(
        "{}: most entries were skipped ({} of {}), because they give no key; `plbf inspect` shows "
        "examples",
        file_.name(), skipped, skipped + row_count_));
  }
  return warnings;
}

}  // namespace plbf
