#include <sstream>
#include <string>

#include <grpcpp/grpcpp.h>
#include <gtest/gtest.h>

#include "plbf/client.h"
#include "plbf/v1/admin_service.grpc.pb.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

// Answers uploads as release 0.1 does, which drops the options that it does not know.
class FirstReleaseService final : public v1::AdminService::Service {
 public:
  grpc::Status BuildFilter(grpc::ServerContext* /*context*/,
                           grpc::ServerReader<v1::BuildFilterRequest>* reader,
                           v1::Build* /*response*/) override {
    reader->SendInitialMetadata();
    for (v1::BuildFilterRequest message; reader->Read(&message);) {
      if (message.has_commit()) return grpc::Status::OK;
    }
    return {grpc::StatusCode::INVALID_ARGUMENT, "commit is missing, so nothing was built"};
  }

  grpc::Status ImportFilter(grpc::ServerContext* /*context*/,
                            grpc::ServerReader<v1::ImportFilterRequest>* reader,
                            v1::Filter* /*response*/) override {
    reader->SendInitialMetadata();
    for (v1::ImportFilterRequest message; reader->Read(&message);) {
      if (message.has_chunk()) return grpc::Status::OK;
    }
    return {grpc::StatusCode::INVALID_ARGUMENT, "the file is empty"};
  }
};

using NewOptions = DaemonTest;

TEST_F(NewOptions, AreNotLeftToAServerThatIgnoresThem) {
  FirstReleaseService service;
  int port = 0;
  const auto server = grpc::ServerBuilder()
                          .AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port)
                          .RegisterService(&service)
                          .BuildAndStart();
  const Client old = Must(Client::Create({.server = "127.0.0.1:" + std::to_string(port)}));
  Must(old.StartBuild("a").Commit());
  EXPECT_TRUE(FailsWith(old.StartBuild("a", {.learn_from_traffic = true}).Commit().status(),
                        absl::StatusCode::kUnimplemented, "learn_from_traffic"));
  EXPECT_TRUE(IsInvalid(client().StartBuild("no name", {.replan = Replan::kOff}).Commit().status(),
                        "name"));

  std::istringstream file("a filter");
  const ImportOptions guarded = {.shrink = {.min_keys = 1}};
  EXPECT_TRUE(FailsWith(old.ImportFilter("a", file, guarded).status(),
                        absl::StatusCode::kUnimplemented, "min_keys"));
  EXPECT_TRUE(IsInvalid(client().ImportFilter("no name", file, guarded).status(), "name"));
  file = std::istringstream("a filter");
  Must(old.ImportFilter("a", file));
}

}  // namespace
}  // namespace plbf
