#include "client/cli/output_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <system_error>

#include <fmt/format.h>

#include "core/keys/new_id.h"
#include "core/status/status.h"

namespace plbf {
namespace {

using Write = std::function<absl::Status(std::ostream&)>;

absl::Status CannotWrite(const std::string& path) {
  return InvalidArgument("cannot write {}: {}", path, std::generic_category().message(errno));
}

absl::Status WriteTo(const std::string& target, const std::string& shown, const Write& write) {
  std::ofstream file(target, std::ios::binary);
  const absl::Status written = file ? write(file) : absl::OkStatus();
  return file.flush() ? written : CannotWrite(shown);
}

bool SyncFile(const std::string& path) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return false;
  const bool synced = fsync(file) == 0;
  return close(file) == 0 && synced;
}

}  // namespace

absl::Status WriteOutputFile(const std::string& path, const Write& write) {
  if (path == "-") return write(std::cout);
  std::error_code ignored;
  const std::filesystem::file_status kind = std::filesystem::status(path, ignored);
  // /dev/stdout may lead to a regular file that the shell has opened, which must not be replaced.
  if (path.starts_with("/dev/fd/") || path == "/dev/stdout" ||
      (exists(kind) && !is_regular_file(kind))) {
    return WriteTo(path, path, write);
  }

  const std::string target =
      exists(kind) ? std::filesystem::canonical(path, ignored).string() : path;
  const std::string draft = fmt::format("{}.{:x}.tmp", target, NewId());
  absl::Status status = WriteTo(draft, path, write);
  if (exists(kind)) std::filesystem::permissions(draft, kind.permissions(), ignored);
  if (status.ok() && !(SyncFile(draft) && std::rename(draft.c_str(), target.c_str()) == 0)) {
    status = CannotWrite(path);
  }
  if (!status.ok()) std::filesystem::remove(draft, ignored);
  return status;
}

}  // namespace plbf
