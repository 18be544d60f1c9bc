#include <memory>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include <grpcpp/grpcpp.h>
#include <gtest/gtest.h>

#include "plbf/client.h"
#include "plbf/v1/admin_service.grpc.pb.h"
#include "plbf/v1/query_service.grpc.pb.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/end_to_end/in_process_server.h"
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

// Says maybe to one key, whatever the request's `exact` is. It knows no allowlist.
class FirstReleaseQueries final : public v1::QueryService::Service {
 public:
  grpc::Status Query(grpc::ServerContext* /*context*/, const v1::QueryRequest* /*request*/,
                     v1::QueryResponse* response) override {
    response->set_maybe_bitmap("\1");
    return grpc::Status::OK;
  }

  grpc::Status QueryStream(
      grpc::ServerContext* /*context*/,
      grpc::ServerReaderWriter<v1::QueryResponse, v1::QueryRequest>* stream) override {
    v1::QueryResponse response;
    response.set_maybe_bitmap("\1");
    for (v1::QueryRequest request; stream->Read(&request);) stream->Write(response);
    return grpc::Status::OK;
  }
};

TEST(FirstRelease, IsNotTakenToAnswerExactlyOrToKeepAnAllowlist) {
  FirstReleaseQueries service;
  const InProcessServer server(service);
  const Client old = server.NewClient();
  const std::vector<std::string_view> keys = {"key"};
  Must(old.Query("a", keys));
  QueryStream stream = old.StartQueries("a", {.exact = true});
  Must(stream.Send(keys));
  for (const absl::Status& status :
       {old.Query("a", keys, {}, {.exact = true}).status(), stream.Receive().status(),
        old.AddToAllowlist("a", keys).status()}) {
    EXPECT_TRUE(FailsWith(status, absl::StatusCode::kUnimplemented, "upgrade plbfd"));
  }
}

using NewOptions = DaemonTest;

TEST_F(NewOptions, AreNotLeftToAServerThatIgnoresThem) {
  FirstReleaseService service;
  const InProcessServer server(service);
  const Client old = server.NewClient();
  Must(old.StartBuild("a").Commit());
  EXPECT_TRUE(FailsWith(old.StartBuild("a", {.learn_from_traffic = true}).Commit().status(),
                        absl::StatusCode::kUnimplemented, "learn_from_traffic"));
  EXPECT_TRUE(FailsWith(old.StartBuild("a", {.key_type = KeyType::kDomain}).Commit().status(),
                        absl::StatusCode::kUnimplemented, "key_type"));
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
