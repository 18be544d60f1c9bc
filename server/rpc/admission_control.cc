#include "server/rpc/admission_control.h"

#include <chrono>
#include <memory>
#include <optional>
#include <thread>

#include <absl/strings/match.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "core/status/status.h"
#include "proto/grpc_status.h"
#include "proto/translate.h"
#include "server/base/names.h"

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

}  // namespace

std::optional<Release> ExchangeReleases(grpc::ServerContext& context) {
  const std::optional<Release> theirs = StatedRelease(context.client_metadata());
  if (theirs) context.AddInitialMetadata(kReleaseKey, ThisRelease().name());
  return theirs;
}

absl::StatusOr<const Backend*> CallContext::Authorize(std::string_view filter) {
  // A stream may name the same filter many times. Until the first name, `filter_` is empty.
  if (filter_.empty() || filter != filter_) {
    PLBF_RETURN_IF_ERROR(ValidateFilterName(filter));
    filter_ = filter;
  }
  if (caller_.MayUse(filter)) return &admission_.backend_;
  return absl::PermissionDeniedError(
      fmt::format("this token is only for filters whose names begin with '{}'", caller_.prefix));
}

std::string CallContext::caller_name() const {
  if (!caller_.name.empty()) return caller_.name;
  const std::shared_ptr<const grpc::AuthContext> tls = context_.auth_context();
  if (tls == nullptr || tls->GetPeerIdentity().empty()) return "anonymous";
  const grpc::string_ref name = tls->GetPeerIdentity().front();
  return {name.data(), name.size()};
}

const Backend& CallContext::backend() const { return admission_.backend_; }

const CallLimits& CallContext::limits() const { return admission_.limits_; }

absl::StatusOr<KeyBatch> CallContext::ViewBatch(const v1::KeyBatch& batch,
                                                std::vector<std::string_view>& keys) const {
  PLBF_ASSIGN_OR_RETURN(const KeyBatch view, ViewOf(batch, keys));
  PLBF_RETURN_IF_ERROR(limits().Check(view));
  return view;
}

bool CallContext::WithStallLimit(const std::function<bool()>& wait) {
  const StallWatchdog::Guard guard(admission_.stalls_, context_);
  return wait();
}

absl::Status CallContext::CheckStreamEndedCleanly() const {
  return context_.IsCancelled() ? absl::CancelledError("the call was cancelled, or stalled")
                                : refusal_;
}

absl::Status CallContext::RequireRole(Role role) const {
  if (caller_.role >= role) return absl::OkStatus();
  return absl::PermissionDeniedError(
      fmt::format("this call needs the role {}, and the token has {}", NameOfRole(role),
                  NameOfRole(caller_.role)));
}

absl::Status CallContext::CheckAdmissible() const {
  PLBF_RETURN_IF_ERROR(RequireRole(rule_.role));
  return admission_.stopping_ ? absl::UnavailableError("the daemon is shutting down")
                              : absl::OkStatus();
}

absl::Status CallContext::Readmit() {
  PLBF_ASSIGN_OR_RETURN(caller_, admission_.Identify(context_));
  return CheckAdmissible();
}

AdmissionControl::AdmissionControl(Backend backend, const Tokens* tokens, CallLimits limits)
    : backend_(std::move(backend)),
      tokens_(tokens),
      limits_(limits),
      quotas_{
          Quota{"--max-calls", limits.calls},   Quota{"--max-streams", limits.streams},
          Quota{"--max-plans", limits.plans},   Quota{"--max-exact-queries", limits.exact_queries},
          Quota{"--max-writes", limits.writes}, Quota{"--max-writes", limits.writes}},
      stalls_(std::chrono::seconds(limits.stall_seconds)) {}

absl::StatusOr<Caller> AdmissionControl::Identify(const grpc::ServerContextBase& context) const {
  if (tokens_ == nullptr) return Caller();
  const std::string_view token = BearerTokenOf(context);
  if (std::optional<Caller> caller = tokens_->Find(token)) return *std::move(caller);
  return absl::UnauthenticatedError(
      token.empty() ? "a token is required; set PLBF_TOKEN, or send 'authorization: Bearer TOKEN'"
                    : "the token is not known to this server");
}

CountedCall AdmissionControl::TrackCall() {
  if (stopping_) return nullptr;
  ++tracked_calls_;
  return CountedCall(&tracked_calls_);
}

void AdmissionControl::Stop(std::chrono::steady_clock::time_point deadline) {
  stopping_ = true;
  while (tracked_calls_ > 0 && std::chrono::steady_clock::now() < deadline)
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
}

grpc::Status AdmissionControl::Run(grpc::ServerContext& context, const CallRule& rule,
                                   const std::function<absl::Status(CallContext&)>& handle) {
  absl::StatusOr<Caller> caller = Identify(context);
  if (!caller.ok()) {
    // Anyone can cause this line, so it must not fill a disk by default.
    spdlog::debug("refused a call from {}, without a valid token", context.peer());
    return ToGrpc(caller.status());
  }
  CallContext call(*this, context, *std::move(caller), rule);
  if (rule.audit_name.empty()) return ToGrpc(Admit(call, handle));

  const std::string peer = context.peer();  // gRPC forgets it if the call is cancelled.
  const absl::Status status = Admit(call, handle);
  spdlog::info("{} by {} from {}: {}{}{}", rule.audit_name, call.caller_name(), peer,
               call.filter_.empty() ? "" : "filter '" + call.filter_ + "', ",
               call.detail_.empty() ? "" : call.detail_ + ", ",
               absl::StatusCodeToString(status.code()));
  return ToGrpc(status);
}

absl::Status AdmissionControl::Admit(
    CallContext& call, const std::function<absl::Status(CallContext&)>& handle) const {
  // Protobuf would silently drop the fields that a newer caller knows.
  if (call.release_ > ThisRelease()) {
    return absl::UnimplementedError(
        fmt::format("this server is older than the client; upgrade plbfd to {} or later",
                    call.release_->name()));
  }
  PLBF_RETURN_IF_ERROR(call.CheckAdmissible());
  PLBF_RETURN_IF_ERROR(backend_.replica.freshness().CheckNotDiverged());
  PLBF_ASSIGN_OR_RETURN(call.slot_, call.TakeSlot(call.rule_.call_class));
  const absl::Status outcome = handle(call);
  return call.refusal_.ok() ? outcome : call.refusal_;
}

absl::StatusOr<CountedCall> CallContext::TakeSlot(CallClass call_class) const {
  auto& quota = admission_.quotas_.at(static_cast<size_t>(call_class));
  const bool full = ++quota.taken > quota.limit;
  CountedCall slot(&quota.taken);
  if (!full) return slot;
  return absl::ResourceExhaustedError(
      fmt::format("{} such calls are running, which is the limit ({}); try again later",
                  quota.limit, quota.flag));
}

absl::Status CallContext::WithQuota(CallClass call_class,
                                    const std::function<absl::Status()>& work) {
  PLBF_ASSIGN_OR_RETURN(const CountedCall slot, TakeSlot(call_class));
  if (rule_.call_class != CallClass::kStream) slot_.reset();
  return work();
}

}  // namespace plbf
