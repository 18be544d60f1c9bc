// The output of sha256sum and its like. The keys are the digests. A PGP signature is skipped, and
// is not checked.

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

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

constexpr std::string_view kSignedMessage = "-----BEGIN PGP SIGNED MESSAGE-----";

FormFit FitChecksums(const FileSample& sample) {
  // With a number in place of the name, it is a table of digests with scores or counts.
  const auto is_checksum = [](std::string_view line) {
    return !DigestOfChecksum(line).empty() && !ParseScore(line.substr(line.find(' ')));
  };
  const std::vector<std::string>& lines = sample.entries;
  if (lines.empty()) return FormFit::kNone;
  const bool fits = lines.front() == kSignedMessage
                        ? std::ranges::any_of(lines, is_checksum)
                        : is_checksum(lines.front()) && Mostly(lines, is_checksum);
  return fits ? FormFit::kSyntax : FormFit::kNone;
}

absl::Status ReadChecksums(const FileSample& /*sample*/, KeySink& keys) {
  LineReader lines(keys.file());
  bool in_signature = false;
  const auto is_comment = [&](std::string_view line) {
    if (line.ends_with(" PGP SIGNATURE-----")) in_signature = line.starts_with("-----BEGIN");
    return in_signature || line.starts_with("-----") || line.starts_with("Hash: ") ||
           IsConfigurationComment(line);
  };
  return lines.ForEachEntry(is_comment, [&](std::string_view line) {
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
