#ifndef PLBF_SERVER_ACCESS_TOKENS_H_
#define PLBF_SERVER_ACCESS_TOKENS_H_

#include <array>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/parallel/mutex.h"

namespace plbf {

// Each role includes the roles before it.
enum class Role {
  kQuery,
  kWrite,
  kAdmin,
};

std::string_view NameOfRole(Role role);

struct Caller {
  bool MayUse(std::string_view filter) const { return filter.starts_with(prefix); }

  std::string name;  // For the log.
  Role role = Role::kAdmin;
  std::string prefix;
};

// The bearer tokens of a file, each line of which is NAME ROLE TOKEN [PREFIX]. Thread-safe.
class Tokens {
 public:
  // Replaces all tokens, or none if the file is wrong. An error never quotes the file.
  absl::Status Load(const std::filesystem::path& file);

  // Takes the same time whichever token is given, and however much of one is right.
  std::optional<Caller> Find(std::string_view token) const;

 private:
  using Digest = std::array<unsigned char, 32>;

  struct Entry {
    Digest digest;
    Caller caller;
  };

  static Digest DigestOf(std::string_view token);
  static absl::StatusOr<Entry> Parse(const std::vector<std::string>& fields);

  mutable Mutex mutex_;
  // The pointer is copied under the lock, so that callers compare tokens concurrently.
  std::shared_ptr<const std::vector<Entry>> entries_ PLBF_GUARDED_BY(mutex_) =
      std::make_shared<std::vector<Entry>>();
};

}  // namespace plbf

#endif  // PLBF_SERVER_ACCESS_TOKENS_H_
