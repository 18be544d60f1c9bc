#ifndef PLBF_SERVER_RPC_GATE_H_
#define PLBF_SERVER_RPC_GATE_H_

#include <array>
#include <atomic>
#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <grpcpp/server_context.h>

#include "core/keys/key_batch.h"
#include "plbf/v1/keys.pb.h"
#include "server/access/tokens.h"
#include "server/rpc/backend.h"
#include "server/rpc/call_limits.h"
#include "server/rpc/stall_watch.h"

namespace plbf {

// The threads that a call counts against.
enum class Lane { kCall, kStream, kPlan };

struct CallRule {
  Role role = Role::kAdmin;
  Lane lane = Lane::kCall;
  std::string_view logged_as;  // If the call changes something, or hands records out.
};

class Gate;

// One call's way to the backend.
class Pass {
 public:
  // Fails unless the caller may use this filter.
  absl::StatusOr<const Backend*> To(std::string_view filter);
  // For a call that names no filter. It must show only those that the caller may use.
  const Backend& ToAll() const;

  const Caller& caller() const { return caller_; }
  const CallLimits& limits() const;

  // As ViewOf(), within the limits.
  absl::StatusOr<KeyBatch> View(const v1::KeyBatch& batch,
                                std::vector<std::string_view>& keys) const;

  // These give false if the stream has ended, or stalls.
  template <typename Stream, typename Message>
  bool Read(Stream& stream, Message& message) {
    return Guard([&] { return stream.Read(&message); });
  }
  template <typename Stream, typename Message>
  bool Write(Stream& stream, const Message& message) {
    return Guard([&] { return stream.Write(message); });
  }

  // A cancelled stream ends like any other, so ask this before acting on what was read.
  absl::Status CheckNotCancelled() const;

  // Adds to the call's line in the log. Never give it a key.
  void Note(std::string detail) { detail_ = std::move(detail); }

 private:
  friend class Gate;

  Pass(Gate& gate, grpc::ServerContext& context, Caller caller)
      : gate_(gate), context_(context), caller_(std::move(caller)) {}

  bool Guard(const std::function<bool()>& wait);

  Gate& gate_;
  grpc::ServerContext& context_;
  Caller caller_;
  std::string filter_;
  std::string detail_;
};

// Identifies callers, checks their roles, bounds the calls under way, and logs who changed what.
// Handlers have the gate and nothing else, so a new one cannot forget any of this. Thread-safe.
//
//   return gate_.Run(*context, {Role::kQuery}, [&](Pass& pass) {
//     PLBF_ASSIGN_OR_RETURN(const Backend* backend, pass.To(request->filter()));
class Gate {
 public:
  // Without `tokens`, whoever can connect is an admin. They must outlive the gate.
  Gate(Backend backend, const Tokens* tokens, CallLimits limits);

  const CallLimits& limits() const { return limits_; }

  absl::StatusOr<Caller> Identify(const grpc::ServerContextBase& context) const;

  grpc::Status Run(grpc::ServerContext& context, const CallRule& rule,
                   const std::function<absl::Status(Pass&)>& handle);

 private:
  friend class Pass;

  struct Room {
    std::string_view flag;
    size_t limit = 0;
    std::atomic<size_t> taken = 0;
  };

  absl::Status Admit(Pass& pass, const CallRule& rule,
                     const std::function<absl::Status(Pass&)>& handle);

  const Backend backend_;
  const Tokens* tokens_;
  const CallLimits limits_;
  std::array<Room, 3> rooms_;  // By lane.
  StallWatch stalls_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_GATE_H_
