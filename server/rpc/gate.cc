#include "server/rpc/gate.h"

#include <algorithm>
#include <chrono>
#include <memory>
#include <optional>

#include <absl/cleanup/cleanup.h>
#include <absl/strings/match.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "core/status/status.h"
#include "proto/grpc_status.h"
#include "proto/translate.h"
#include "server/catalog/names.h"

namespace plbf {
namespace {

std::string_view BearerTokenOf(const grpc::ServerContextBase& context) {
  constexpr absl::string_view kScheme = "bearer ";
  const auto found = context.client_metadata().find("authorization");
  if (found == context.client_metadata().end()) return {};
  const absl::string_view value(found->second.data(), found->second.size());
  if (!absl::StartsWithIgnoreCase(value, kScheme)) return {};
  return {value.data() + kScheme.size(), value.size() - kScheme.size()};
}

// The token's name, or else the certificate's.
std::string NameForLog(const Caller& caller, const grpc::ServerContext& context) {
  if (!caller.name.empty()) return caller.name;
  const std::shared_ptr<const grpc::AuthContext> tls = context.auth_context();
  if (tls == nullptr || tls->GetPeerIdentity().empty()) return "anonymous";
  const grpc::string_ref name = tls->GetPeerIdentity().front();
  return {name.data(), name.size()};
}

}  // namespace

absl::StatusOr<const Backend*> Pass::To(std::string_view filter) {
  if (filter_.empty() || filter != filter_) {
    PLBF_RETURN_IF_ERROR(ValidateFilterName(filter));
    filter_ = filter;
  }
  if (caller_.MayUse(filter)) return &gate_.backend_;
  return absl::PermissionDeniedError(
      fmt::format("this token is only for filters whose names begin with '{}'", caller_.prefix));
}

const Backend& Pass::ToAll() const { return gate_.backend_; }

const CallLimits& Pass::limits() const { return gate_.limits_; }

absl::StatusOr<KeyBatch> Pass::View(const v1::KeyBatch& batch,
                                    std::vector<std::string_view>& keys) const {
  PLBF_RETURN_IF_ERROR(limits().CheckKeyCount(
      std::max({batch.keys_size(), batch.packed().lengths_size(), batch.scores_size()})));
  PLBF_ASSIGN_OR_RETURN(const KeyBatch view, ViewOf(batch, keys));
  PLBF_RETURN_IF_ERROR(limits().Check(view));
  return view;
}

bool Pass::Guard(const std::function<bool()>& wait) {
  const StallWatch::Guard guard(gate_.stalls_, context_);
  return wait();
}

absl::Status Pass::CheckNotCancelled() const {
  return context_.IsCancelled() ? absl::CancelledError("the call was cancelled, or stalled")
                                : absl::OkStatus();
}

Gate::Gate(Backend backend, const Tokens* tokens, CallLimits limits)
    : backend_(std::move(backend)),
      tokens_(tokens),
      limits_(limits),
      rooms_{Room{"--max-calls", limits.calls}, Room{"--max-streams", limits.streams},
             Room{"--max-plans", limits.plans}},
      stalls_(std::chrono::seconds(limits.stall_seconds)) {}

absl::StatusOr<Caller> Gate::Identify(const grpc::ServerContextBase& context) const {
  if (tokens_ == nullptr) return Caller();
  const std::string_view token = BearerTokenOf(context);
  if (std::optional<Caller> caller = tokens_->Find(token)) return *std::move(caller);
  return absl::UnauthenticatedError(
      token.empty() ? "a token is required; set PLBF_TOKEN, or send 'authorization: Bearer TOKEN'"
                    : "the token is not known to this server");
}

grpc::Status Gate::Run(grpc::ServerContext& context, const CallRule& rule,
                       const std::function<absl::Status(Pass&)>& handle) {
  absl::StatusOr<Caller> caller = Identify(context);
  if (!caller.ok()) {
    // Anyone can cause this line, so it must not fill a disk by default.
    spdlog::debug("refused a call from {}, without a valid token", context.peer());
    return ToGrpc(caller.status());
  }
  Pass pass(*this, context, *std::move(caller));
  if (rule.logged_as.empty()) return ToGrpc(Admit(pass, rule, handle));

  const std::string peer = context.peer();  // It is forgotten if the call is cancelled.
  const absl::Status status = Admit(pass, rule, handle);
  spdlog::info("{} by {} from {}: {}{}{}", rule.logged_as, NameForLog(pass.caller_, context), peer,
               pass.filter_.empty() ? "" : "filter '" + pass.filter_ + "', ",
               pass.detail_.empty() ? "" : pass.detail_ + ", ",
               absl::StatusCodeToString(status.code()));
  return ToGrpc(status);
}

absl::Status Gate::Admit(Pass& pass, const CallRule& rule,
                         const std::function<absl::Status(Pass&)>& handle) {
  if (pass.caller_.role < rule.role) {
    return absl::PermissionDeniedError(
        fmt::format("this call needs the role {}, and the token has {}", NameOfRole(rule.role),
                    NameOfRole(pass.caller_.role)));
  }
  Room& room = rooms_.at(static_cast<size_t>(rule.lane));
  const absl::Cleanup leave = [&] { --room.taken; };
  if (++room.taken > room.limit) {
    return absl::ResourceExhaustedError(
        fmt::format("{} such calls are under way, which is the limit ({}); try again later",
                    room.limit, room.flag));
  }
  return handle(pass);
}

}  // namespace plbf
