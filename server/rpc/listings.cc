#include "server/rpc/listings.h"

#include <cstdint>
#include <limits>
#include <string>

#include <absl/strings/numbers.h>

#include "core/status/status.h"
#include "plbf/filter_info.h"
#include "proto/translate.h"
#include "server/catalog/catalog.h"
#include "server/rpc/page.h"
#include "server/store/records.h"

namespace plbf {

// The token is the last sequence number listed.
absl::Status ListBuildPage(const Pass& pass, const v1::ListBuildsRequest& request,
                           v1::ListBuildsResponse& response) {
  PLBF_ASSIGN_OR_RETURN(Page page, Page::OfSize(request.page_size()));
  uint64_t last = std::numeric_limits<uint64_t>::max();
  if (!request.page_token().empty() && !absl::SimpleAtoi(request.page_token(), &last)) {
    return InvalidArgument("page_token is not from this call; pass next_page_token unchanged");
  }
  pass.ToAll().log.SyncBriefly().IgnoreError();
  for (const StoredBuild& build : pass.ToAll().ledger.List()) {
    if (build.sequence >= last || !pass.caller().MayUse(build.info.filter)) continue;
    if (!request.filter().empty() && build.info.filter != request.filter()) continue;
    if (page.full()) {
      response.set_next_page_token(std::to_string(last));
      break;
    }
    page.Count((*response.add_builds() = ToProto(build.info)).ByteSizeLong());
    last = build.sequence;
  }
  return absl::OkStatus();
}

// The token is the last name listed.
absl::Status ListFilterPage(const Pass& pass, const v1::ListFiltersRequest& request,
                            v1::ListFiltersResponse& response) {
  PLBF_ASSIGN_OR_RETURN(Page page, Page::OfSize(request.page_size()));
  pass.ToAll().log.SyncBriefly().IgnoreError();
  for (const Catalog::Handle& filter : pass.ToAll().catalog.List()) {
    const std::string name = filter->record()->name;
    if (name <= request.page_token() || !pass.caller().MayUse(name)) continue;
    if (page.full()) {
      response.set_next_page_token(response.filters().rbegin()->name());
      break;
    }
    page.Count((*response.add_filters() = ToProto(filter->Describe())).ByteSizeLong());
  }
  return absl::OkStatus();
}

}  // namespace plbf
