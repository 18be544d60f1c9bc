// What a stock gRPC client sees.

#include <fmt/format.h>
#include <google/protobuf/util/json_util.h>
#include <grpc/health/v1/health.grpc.pb.h>
#include <grpcpp/channel.h>

#include "client/library/connection.h"
#include "proto/grpc_status.h"
#include "proto/translate.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/end_to_end/reflection.grpc.pb.h"
#include "tests/support/filters.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using internal::Connection;
using Message = v1::BuildFilterRequest;

Message Header(const std::string& filter, const std::string& request_id = "") {
  Message message;
  message.mutable_header()->set_filter(filter);
  message.mutable_header()->set_request_id(request_id);
  message.mutable_header()->mutable_options()->mutable_plan()->set_fpr(1e-9);
  return message;
}

Message Keys(const std::vector<std::string>& keys) {
  Message message;
  message.mutable_keys()->mutable_keys()->Add(keys.begin(), keys.end());
  return message;
}

Message Commit(uint64_t keys) {
  Message message;
  message.mutable_commit()->set_key_count(keys);
  return message;
}

class Protocol : public DaemonTest {
 protected:
  absl::StatusOr<std::string> Send(const std::vector<Message>& messages) const {
    grpc::ClientContext context;
    v1::Build build;
    const auto writer = connection_.admin().BuildFilter(&context, &build);
    for (const Message& message : messages) writer->Write(message);
    writer->WritesDone();
    PLBF_RETURN_IF_ERROR(FromGrpc(writer->Finish()));
    return build.id();
  }

  absl::StatusOr<v1::QueryResponse> Query(const v1::KeyBatch& batch) const {
    v1::QueryRequest request;
    request.set_filter("a");
    *request.mutable_batch() = batch;
    return connection_.Call(&Connection::Queries::Query, request, Connection::Deadline::max());
  }

  const Connection& connection() const { return connection_; }

 private:
  Connection connection_{{.server = address()}, grpc::InsecureChannelCredentials()};
};

TEST_F(Protocol, AnswersInTheFormThatItWasAsked) {
  Must(client().WaitForBuild(Must(Send({Header("a"), Keys({"x", "zz"}), Commit(2)}))));
  const v1::QueryResponse listed = Must(Query(Keys({"x", "y", "zz"}).keys()));
  EXPECT_EQ(listed.version(), 1);
  EXPECT_EQ(std::vector<bool>(listed.maybe().begin(), listed.maybe().end()),
            (std::vector<bool>{true, false, true}));
  EXPECT_EQ(listed.maybe_bitmap(), "");

  v1::KeyBatch batch;
  batch.mutable_packed()->set_data("xyzzzz");
  for (const int length : {1, 1, 2, 0, 0, 0, 0, 0, 2}) batch.mutable_packed()->add_lengths(length);
  EXPECT_EQ(Must(Query(batch)).maybe_bitmap(), "\x05\x01");

  batch.add_scores(0.5);
  EXPECT_TRUE(IsInvalid(Query(batch).status(), "scores has 1 entries for 9 keys"));
  batch.mutable_packed()->add_lengths(0xffffffff);
  EXPECT_TRUE(IsInvalid(Query(batch).status(), "packed.lengths add up to"));
  batch.add_keys("x");
  EXPECT_TRUE(IsInvalid(Query(batch).status(), "keys and packed are both set"));
  batch.clear_packed();
  batch.add_text("x");
  EXPECT_TRUE(IsInvalid(Query(batch).status(), "keys and text are both set"));
}

TEST_F(Protocol, TakesKeysAsTextInJson) {
  Must(client().WaitForBuild(
      Must(Send({Header("a"), Keys({"example.com", "password", "caf\u00e9"}), Commit(3)}))));
  v1::KeyBatch batch;
  ASSERT_TRUE(google::protobuf::util::JsonStringToMessage(
                  R"({"text": ["example.com", "password", "other", "caf\u00e9"]})", &batch)
                  .ok());
  const auto maybe = Must(Query(batch)).maybe();
  EXPECT_EQ(std::vector(maybe.begin(), maybe.end()), std::vector({true, true, false, true}));
}

TEST_F(Protocol, BuildsNothingFromAnUploadThatIsNotWhole) {
  const Message keys = Keys({"x"});
  Message unknown_backup = Header("a");
  unknown_backup.mutable_header()->mutable_options()->mutable_plan()->set_backup(v1::Backup{77});
  EXPECT_TRUE(IsInvalid(Send({}).status(), "header is missing"));
  EXPECT_TRUE(IsInvalid(Send({keys, Commit(1)}).status(), "header is missing"));
  EXPECT_TRUE(IsInvalid(Send({unknown_backup}).status(), "backup is 77"));
  EXPECT_TRUE(IsInvalid(Send({Header("a"), keys}).status(), "commit is missing"));
  EXPECT_TRUE(IsInvalid(Send({Header("a"), Header("a")}).status(), "after the header"));
  EXPECT_TRUE(IsInvalid(Send({Header("a"), keys, Commit(2)}).status(), "key_count is 2, but 1"));
  EXPECT_TRUE(IsInvalid(Send({Header("a"), keys, Commit(1), keys}).status(), "must be the last"));
  EXPECT_TRUE(IsInvalid(Send({Header("a"), keys, Keys({std::string(65'537, 'x')})}).status(),
                        "keys[1] has 65537 bytes"));
  EXPECT_FALSE(Send({Header("a"), Keys({std::string(kMaxMessageBytes, 'x')}), Commit(0)}).ok());
  EXPECT_TRUE(Must(client().ListBuilds()).empty());
}

TEST_F(Protocol, GivesARetriedUploadItsFirstBuild) {
  const std::string id = Must(Send({Header("a", "r1"), Commit(0)}));
  EXPECT_EQ(Must(Send({Header("a", "r1"), Commit(0)})), id);
  EXPECT_TRUE(IsInvalid(Send({Header("a", "r1"), Keys({"x"}), Commit(1)}).status(), "another"));
  EXPECT_NE(Must(Send({Header("a", "r2"), Commit(0)})), id);
  EXPECT_NE(Must(Send({Header("b", "r1"), Commit(0)})), id);
}

TEST_F(Protocol, ListsInPages) {
  for (int i = 0; i < 105; ++i) BuildAndWait(fmt::format("f{:03}", i), {});
  const std::vector<FilterInfo> filters = Must(client().ListFilters());
  const std::vector<BuildInfo> builds = Must(client().ListBuilds());
  ASSERT_EQ(filters.size(), 105);
  ASSERT_EQ(builds.size(), 105);
  for (int i = 0; i < 105; ++i) {
    EXPECT_EQ(filters[i].name, fmt::format("f{:03}", i));
    EXPECT_EQ(builds[104 - i].filter, filters[i].name);
  }
  EXPECT_EQ(Must(client().ListBuilds("f007")).size(), 1);

  v1::ListFiltersRequest request;
  request.set_page_size(2);
  const v1::ListFiltersResponse page = Must(
      connection().Call(&Connection::Admin::ListFilters, request, Connection::Deadline::max()));
  EXPECT_EQ(page.filters_size(), 2);
  EXPECT_NE(page.next_page_token(), "");
}

TEST_F(Protocol, StopsASlowPlanWhoseCallerHasGone) {
  v1::PlanFilterRequest request;
  *request.mutable_histogram() = ToProto(ZipfHistogram(1300));
  *request.mutable_options() = Must(ToProto(PaperOptions(Algorithm::kPlbf, 50)));
  const auto deadline = std::chrono::system_clock::now() + std::chrono::seconds(1);
  EXPECT_TRUE(absl::IsDeadlineExceeded(
      connection().Call(&Connection::Admin::PlanFilter, request, deadline).status()));
  WaitUntil("the plan stop", [&] {
    return Metric(R"(plbf_rpc_duration_seconds_count{code="CANCELLED",method="PlanFilter"})") == 1;
  });
}

TEST_F(Protocol, HasHealthAndReflection) {
  namespace health = grpc::health::v1;
  namespace reflection = grpc::reflection::v1alpha;
  const auto channel = connection().channel();
  const auto health_stub = health::Health::NewStub(channel);
  for (const char* service : {"", "plbf.v1.QueryService"}) {
    health::HealthCheckRequest request;
    request.set_service(service);
    grpc::ClientContext context;
    health::HealthCheckResponse response;
    Must(FromGrpc(health_stub->Check(&context, request, &response)));
    EXPECT_EQ(response.status(), health::HealthCheckResponse::SERVING);
  }

  grpc::ClientContext context;
  const auto reflection_stub = reflection::ServerReflection::NewStub(channel);
  const auto stream = reflection_stub->ServerReflectionInfo(&context);
  reflection::ServerReflectionRequest request;
  request.set_list_services("");
  reflection::ServerReflectionResponse response;
  ASSERT_TRUE(stream->Write(request) && stream->Read(&response) && stream->WritesDone());
  Must(FromGrpc(stream->Finish()));
  EXPECT_TRUE(Mentions(response.DebugString(), "plbf.v1.AdminService"));
  EXPECT_TRUE(Mentions(response.DebugString(), "plbf.v1.QueryService"));
}

}  // namespace
}  // namespace plbf
