// Requests that are too large or too many, and the calls that must not suffer from them.

#include <array>
#include <csignal>
#include <cstddef>
#include <future>
#include <string>
#include <string_view>

#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/grpcpp.h>
#include <gtest/gtest.h>

#include "plbf/client.h"
#include "proto/grpc_status.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

// A field of a serialized message, whose value is bytes or another message.
std::string Field(int number, const std::string& value) {
  std::string field = {static_cast<char>(number << 3 | 2)};
  size_t length = value.size();
  for (; length >= 128; length >>= 7) field += static_cast<char>(length | 128);
  return field + static_cast<char>(length) + value;
}

std::string FillWith(std::string_view value) {
  std::string bytes;
  while (bytes.size() < size_t{30} << 20) bytes += value;
  return bytes;
}

class Overload : public DaemonTest {
 protected:
  // Sends one serialized request, to a method of any kind.
  absl::Status Send(const std::string& method, const std::string& request) const {
    grpc::GenericStub stub(grpc::CreateChannel(address(), grpc::InsecureChannelCredentials()));
    const grpc::Slice bytes(request.data(), request.size(), grpc::Slice::STATIC_SLICE);
    grpc::ClientContext context;
    grpc::CompletionQueue queue;
    grpc::ByteBuffer response;
    grpc::Status status;
    const auto call = stub.PrepareUnaryCall(
        &context, method.starts_with('/') ? method : "/plbf.v1." + method, {&bytes, 1}, &queue);
    call->StartCall();
    call->Finish(&response, &status, &status);
    void* tag = nullptr;
    bool ok = false;
    queue.Next(&tag, &ok);
    return FromGrpc(status);
  }
};

TEST_F(Overload, ARequestWithTooManyValuesIsRefusedBeforeItIsParsed) {
  BuildAndWait("a", {});
  // Parsing one of these batches would take 500 MiB.
  SetLauncher({"/usr/bin/prlimit", "--data=1073741824"});
  Restart(SIGTERM);
  const auto expect_refusals = [&](const std::string& method, const std::string& request,
                                   std::string_view part) {
    std::array<std::future<absl::Status>, 8> calls;
    for (auto& call : calls)
      call = std::async(std::launch::async, [&] { return Send(method, request); });
    for (auto& call : calls) EXPECT_TRUE(IsInvalid(call.get(), part)) << method;
  };
  const std::string empty_keys = FillWith(Field(1, ""));
  const std::string request = Field(1, "a") + Field(2, empty_keys);
  for (const std::string method :
       {"Query", "QueryStream", "AddKeys", "RemoveKeys", "AddToAllowlist", "RemoveFromAllowlist"}) {
    expect_refusals("QueryService/" + method, request, "--max-batch-keys");
  }
  expect_refusals("AdminService/BuildFilter", Field(2, empty_keys), "--max-batch-keys");
  const std::string zeros = FillWith(std::string(1, '\0'));
  for (const std::string& batches :
       {Field(2, FillWith(Field(4, ""))), Field(2, Field(2, Field(2, zeros))),
        Field(2, Field(3, zeros))}) {
    expect_refusals("QueryService/Query", Field(1, "a") + batches, "--max-batch-keys");
  }
  expect_refusals("AdminService/PlanFilter", Field(1, Field(1, zeros)), "Histogram.keys");
  expect_refusals("QueryService/Query", FillWith(Field(6, "")), "unknown or duplicate");
  expect_refusals("/grpc.health.v1.Health/Check", FillWith(Field(15, "")), "unknown or duplicate");

  Must(Send("QueryService/Query", Field(1, "a") + Field(2, empty_keys.substr(0, 2'000'000))));
  EXPECT_TRUE(daemon().Running());
}

TEST_F(Overload, ARequestWithoutABatchOrThatCannotBeParsedIsRefused) {
  BuildAndWait("a", {});
  for (const std::string method :
       {"Query", "QueryStream", "AddKeys", "RemoveKeys", "AddToAllowlist", "RemoveFromAllowlist"}) {
    EXPECT_TRUE(IsInvalid(Send("QueryService/" + method, Field(1, "a")), "batch is missing"));
    EXPECT_TRUE(IsInvalid(Send("QueryService/" + method, Field(1, "\xff")), "UTF-8"));
    Must(Send("QueryService/" + method, Field(1, "a") + Field(2, "")));
  }
}

TEST_F(Overload, WatchersCannotUseUpWhatWritesNeed) {
  BuildAndWait("a", {});
  Restart(SIGTERM, {"--max-streams", "2"});
  const std::array watchers = {Must(client().Watch("a")), Must(client().Watch("a"))};
  EXPECT_TRUE(FailsWith(client().Watch("a").status(), absl::StatusCode::kResourceExhausted,
                        "--max-streams"));
  CliJson({"add", "a", "x"});
  CliJson({"remove", "a", "x"});
  CliJson({"allowlist", "add", "a", "y"});
  CliJson({"build", "a", "--keys", "-"}, "z\n");
  for (const char* command : {"compact", "rollback", "drop"}) CliJson({command, "a"});
}

}  // namespace
}  // namespace plbf
