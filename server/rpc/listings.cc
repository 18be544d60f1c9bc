#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <absl/strings/numbers.h>

#include "core/keys/key_hash.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "proto/translate.h"
#include "server/rpc/admission_control.h"
#include "server/rpc/backend.h"
#include "server/rpc/handlers.h"
#include "server/state/filter_table.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"

namespace plbf {
namespace {

// Says when a page of a list is full: by the count that was asked for, or by its bytes.
class Page {
 public:
  static absl::StatusOr<Page> OfSize(int32_t page_size, int32_t default_size = 100,
                                     int32_t max_size = 1000) {
    if (page_size < 0)
      return InvalidArgument("page_size is {}; it must not be negative", page_size);
    return Page(page_size == 0 ? default_size : std::min(page_size, max_size));
  }

  bool full() const { return entries_left_ == 0 || bytes_ >= kEnoughBytes; }

  void Count(size_t bytes) {
    --entries_left_;
    bytes_ += bytes;
  }

 private:
  // Stock clients refuse a message above 4 MiB.
  static constexpr size_t kEnoughBytes = size_t{1} << 20;

  explicit Page(int32_t entries) : entries_left_(entries) {}

  int32_t entries_left_;
  size_t bytes_ = 0;
};

absl::Status WrongToken() {
  return InvalidArgument("page_token is not from this call; pass next_page_token unchanged");
}

absl::StatusOr<KeyHash> HashOfToken(const std::string& token) {
  constexpr size_t kDigits = 16;
  KeyHash hash;
  const bool valid = token.empty() || (token.size() == 2 * kDigits &&
                                       absl::SimpleHexAtoi(token.substr(0, kDigits), &hash.high) &&
                                       absl::SimpleHexAtoi(token.substr(kDigits), &hash.low));
  if (!valid) return WrongToken();
  return hash;
}

}  // namespace

// The token is the number of the last build listed.
absl::Status ListBuildPage(CallContext& call, const v1::ListBuildsRequest& request,
                           v1::ListBuildsResponse& response) {
  PLBF_ASSIGN_OR_RETURN(Page page, Page::OfSize(request.page_size()));
  uint64_t last = std::numeric_limits<uint64_t>::max();
  if (!request.page_token().empty() && !absl::SimpleAtoi(request.page_token(), &last)) {
    return WrongToken();
  }
  call.backend().replica.freshness().SyncBriefly().IgnoreError();
  for (const StoredBuild& build : call.backend().replica.builds().List()) {
    if (build.number >= last || !call.caller().MayUse(build.info.filter)) continue;
    if (!request.filter().empty() && build.info.filter != request.filter()) continue;
    if (page.full()) {
      response.set_next_page_token(std::to_string(last));
      break;
    }
    page.Count((*response.add_builds() = ToProto(build.info)).ByteSizeLong());
    last = build.number;
  }
  return absl::OkStatus();
}

// The token is the last name listed.
absl::Status ListFilterPage(CallContext& call, const v1::ListFiltersRequest& request,
                            v1::ListFiltersResponse& response) {
  PLBF_ASSIGN_OR_RETURN(Page page, Page::OfSize(request.page_size()));
  call.backend().replica.freshness().SyncBriefly().IgnoreError();
  for (const FilterHandle& filter : call.backend().replica.filters().List()) {
    const std::string name = filter->metadata()->name();
    if (name <= request.page_token() || !call.caller().MayUse(name)) continue;
    if (page.full()) {
      response.set_next_page_token(response.filters().rbegin()->name());
      break;
    }
    // A filter that is still arriving is left out, as on a replica that lags.
    if (const absl::StatusOr<FilterInfo> info = Backend::Describe(*filter); info.ok())
      page.Count((*response.add_filters() = ToProto(*info)).ByteSizeLong());
  }
  return absl::OkStatus();
}

// The token is the hash of the next key.
absl::Status ListAllowlistPage(CallContext& call, const v1::ListAllowlistRequest& request,
                               v1::ListAllowlistResponse& response) {
  PLBF_ASSIGN_OR_RETURN(const Backend* backend, call.Authorize(request.filter()));
  PLBF_ASSIGN_OR_RETURN(
      Page page, Page::OfSize(request.page_size(), /*default_size=*/10'000, /*max_size=*/100'000));
  PLBF_ASSIGN_OR_RETURN(const KeyHash first, HashOfToken(request.page_token()));
  PLBF_ASSIGN_OR_RETURN(const FilterView view,
                        backend->ReadFresh([&] { return backend->View(request.filter()); }));
  PLBF_ASSIGN_OR_RETURN(const FilterHandle filter,
                        backend->replica.filters().Get(request.filter()));
  PLBF_RETURN_IF_ERROR(filter->state().allowlist.damage);
  return view.VisitAllowlist(first, [&](std::string_view key) {
    if (page.full()) {
      response.set_next_page_token(HexOf(HashOfEntry(key, KeyRulesOf(view.metadata()).key_type)));
      return false;
    }
    response.add_keys(key.data(), key.size());
    page.Count(key.size());
    return true;
  });
}

}  // namespace plbf
