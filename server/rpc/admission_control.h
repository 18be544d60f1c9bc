#ifndef PLBF_SERVER_RPC_ADMISSION_CONTROL_H_
#define PLBF_SERVER_RPC_ADMISSION_CONTROL_H_

#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <google/protobuf/message.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/byte_buffer.h>

#include "core/keys/key_batch.h"
#include "plbf/v1/keys.pb.h"
#include "proto/release.h"
#include "server/access/tokens.h"
#include "server/rpc/backend.h"
#include "server/rpc/call_limits.h"
#include "server/rpc/request_parser.h"
#include "server/rpc/stall_watchdog.h"

namespace plbf {

// Each class has its own quota of concurrent calls, so that none can starve another.
// kFollowBuild has a second quota of --max-writes, so that watchers cannot keep a caller from
// waiting for its build.
enum class CallClass { kCall, kStream, kPlan, kExact, kWrite, kFollowBuild };

struct CallRule {
  Role role = Role::kAdmin;
  CallClass call_class = CallClass::kCall;
  std::string_view audit_name;  // If set, the call is logged under this name.
};

// Returns the caller's release, and states ours in return. A stock client states none and gets
// none, since metadata would keep gRPC from retrying its failed calls.
std::optional<Release> ExchangeReleases(grpc::ServerContext& context);

struct Decrement {
  void operator()(std::atomic<size_t>* count) const { --*count; }
};
// Keeps a call in a count until it is destroyed.
using CountedCall = std::unique_ptr<std::atomic<size_t>, Decrement>;

class AdmissionControl;

// An admitted call. A handler can reach the backend only through it.
class CallContext {
 public:
  // For a call whose request shows that it needs more than the role of its rule.
  absl::Status RequireRole(Role role) const;

  // Fails unless the caller may use this filter.
  absl::StatusOr<const Backend*> Authorize(std::string_view filter);
  // For a call that names no filter. The handler must show only filters that the caller may use.
  const Backend& backend() const;

  const Caller& caller() const { return caller_; }
  // The token's name, or else the certificate's.
  std::string caller_name() const;
  std::optional<Release> caller_release() const { return release_; }
  const CallLimits& limits() const;

  // Runs a part of the call under another quota. A stream keeps its own slot meanwhile, and any
  // other call gives it up.
  absl::Status WithQuota(CallClass call_class, const std::function<absl::Status()>& work);

  // As ViewOf(), within the limits.
  absl::StatusOr<KeyBatch> ViewBatch(const v1::KeyBatch& batch,
                                     std::vector<std::string_view>& keys) const;

  // These return false if the stream has ended, or stalls. Read() also does if a request is
  // refused, and the call then fails with that error, whatever its handler returns.
  template <typename Stream>
  bool Read(Stream& stream, google::protobuf::Message& request) {
    grpc::ByteBuffer bytes;
    if (!WithStallLimit([&] { return stream.Read(&bytes); })) return false;
    refusal_ = ParseRequest(bytes, limits(), request);
    return refusal_.ok();
  }
  template <typename Stream, typename Message>
  bool Write(Stream& stream, const Message& message) {
    return WithStallLimit([&] { return stream.Write(message); });
  }

  // A cancelled or refused stream ends like any other, so call this before acting on what was read.
  absl::Status CheckStreamEndedCleanly() const;
  // Fails once the daemon is stopping, or the caller's token no longer has the call's role. For a
  // stream that would never end otherwise. Follow it with Authorize().
  absl::Status Readmit();
  const grpc::ServerContext& context() const { return context_; }

  // Adds to the line that is logged for the call. Never pass it a key.
  void SetAuditDetail(std::string detail) { detail_ = std::move(detail); }

 private:
  friend class AdmissionControl;

  CallContext(AdmissionControl& admission, grpc::ServerContext& context, Caller caller,
              CallRule rule)
      : admission_(admission), context_(context), caller_(std::move(caller)), rule_(rule) {}

  absl::Status CheckAdmissible() const;
  absl::StatusOr<CountedCall> TakeSlot(CallClass call_class) const;
  bool WithStallLimit(const std::function<bool()>& wait);

  AdmissionControl& admission_;
  grpc::ServerContext& context_;
  Caller caller_;
  const std::optional<Release> release_ = ExchangeReleases(context_);
  const CallRule rule_;
  CountedCall slot_;  // In the quota of its class.
  absl::Status refusal_;
  std::string filter_;
  std::string detail_;
};

// Identifies callers, checks their roles and releases, bounds the calls under way, and logs who
// changed what. Handlers have access to nothing else, so they cannot skip these checks.
// Thread-safe.
class AdmissionControl {
 public:
  // Without `tokens`, whoever can connect is an admin. The tokens must outlive this.
  AdmissionControl(Backend backend, const Tokens* tokens, CallLimits limits);

  const CallLimits& limits() const { return limits_; }

  absl::StatusOr<Caller> Identify(const grpc::ServerContextBase& context) const;

  // Counts a call from its arrival until its reply has been sent, unless Stop() came first.
  CountedCall TrackCall();
  // Makes later calls fail with kUnavailable, and waits for the tracked calls until the deadline.
  void Stop(std::chrono::steady_clock::time_point deadline);

  grpc::Status Run(grpc::ServerContext& context, const CallRule& rule,
                   const std::function<absl::Status(CallContext&)>& handle);

 private:
  friend class CallContext;

  struct Quota {
    std::string_view flag;
    size_t limit = 0;
    std::atomic<size_t> taken = 0;
  };

  absl::Status Admit(CallContext& call,
                     const std::function<absl::Status(CallContext&)>& handle) const;

  const Backend backend_;
  const Tokens* tokens_;
  const CallLimits limits_;
  std::array<Quota, 6> quotas_;  // Indexed by CallClass.
  std::atomic<bool> stopping_ = false;
  std::atomic<size_t> tracked_calls_ = 0;
  StallWatchdog stalls_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_ADMISSION_CONTROL_H_
