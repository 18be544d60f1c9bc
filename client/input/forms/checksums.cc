// The output of sha256sum and its like. The keys are the digests.

#include <string_view>

#include <absl/status/status.h>
#include <fmt/format.h>

#include "client/input/fields.h"
#include "client/input/key_form.h"
#include "client/input/line_reader.h"
#include "client/input/text_patterns.h"

namespace plbf {
namespace {

// Returns the digest of "DIGEST  FILE", "DIGEST *FILE" or "SHA256 (FILE) = DIGEST", or else an
// empty string.
std::string_view DigestOfChecksum(std::string_view line) {
  if (line.starts_with('\\')) line.remove_prefix(1);  // It marks a file name with escapes.
  const std::string_view first = line.substr(0, line.find(' '));
  const std::string_view after = line.substr(first.size());
  if (IsDigest(first)) return after.starts_with("  ") || after.starts_with(" *") ? first : "";
  const std::string_view last = line.substr(line.rfind(' ') + 1);
  const bool tagged = first.find('(') != std::string_view::npos || after.starts_with(" (");
  return tagged && IsDigest(last) && line.substr(0, line.size() - last.size()).ends_with("= ")
             ? last
             : "";
}

FormFit FitChecksums(const FileSample& sample) {
  // With a number in place of the name, it is a table of digests with scores or counts.
  const auto is_checksum = [](std::string_view line) {
    return !DigestOfChecksum(line).empty() && !ParseScore(line.substr(line.find(' ')));
  };
  const bool fits = Mostly(sample.entries, is_checksum) && is_checksum(sample.entries.front());
  return fits ? FormFit::kSyntax : FormFit::kNone;
}

absl::Status ReadChecksums(const FileSample& /*sample*/, KeySink& keys) {
  LineReader lines(keys.file());
  return lines.ForEachEntry(
      [](std::string_view line) { return line.starts_with('#') || LooksLikeComment(line); },
      [&](std::string_view line) {
        const std::string_view digest = IsDigest(line) ? line : DigestOfChecksum(line);
        if (!digest.empty()) return keys.Add(digest, lines.line_number());
        return lines.Error(
            fmt::format("{} is not a digest and a file's name; fix or remove it", Quoted(line)));
      });
}

}  // namespace

KeyForm ChecksumsForm() {
  return {{"checksums"}, "a list of checksums", FitChecksums, ReadChecksums};
}

}  // namespace plbf
