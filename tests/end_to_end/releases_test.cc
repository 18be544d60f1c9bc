// A client and a daemon of different releases. cluster/upgrade_test.cc mixes replicas.

#include <atomic>
#include <chrono>
#include <csignal>
#include <memory>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include <grpcpp/grpcpp.h>
#include <gtest/gtest.h>

#include "plbf/client.h"
#include "plbf/v1/admin_service.grpc.pb.h"
#include "plbf/v1/query_service.grpc.pb.h"
#include "proto/grpc_status.h"
#include "proto/release.h"
#include "tests/end_to_end/daemon.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/end_to_end/in_process_server.h"
#include "tests/end_to_end/process.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/paths.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

// These two act like a daemon that knows of no releases, and count the writes that take effect.
struct SilentQueryService final : v1::QueryService::Service {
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

  grpc::Status WatchFilter(grpc::ServerContext* /*context*/,
                           const v1::WatchFilterRequest* /*request*/,
                           grpc::ServerWriter<v1::WatchFilterResponse>* writer) override {
    writer->Write({});
    return grpc::Status::OK;
  }

  grpc::Status AddKeys(grpc::ServerContext* /*context*/, const v1::ChangeKeysRequest* /*request*/,
                       v1::ChangeKeysResponse* /*response*/) override {
    ++writes;
    return grpc::Status::OK;
  }

  std::atomic<int> writes = 0;
};

struct SilentAdminService final : v1::AdminService::Service {
  template <typename Request>
  grpc::Status Upload(grpc::ServerReader<Request>& reader) {
    reader.SendInitialMetadata();
    for (Request message; reader.Read(&message);) writes += message.has_header() ? 0 : 1;
    return {grpc::StatusCode::INVALID_ARGUMENT, "the upload is empty"};
  }

  grpc::Status BuildFilter(grpc::ServerContext* /*context*/,
                           grpc::ServerReader<v1::BuildFilterRequest>* reader,
                           v1::Build* /*response*/) override {
    return Upload(*reader);
  }

  grpc::Status ImportFilter(grpc::ServerContext* /*context*/,
                            grpc::ServerReader<v1::ImportFilterRequest>* reader,
                            v1::Filter* /*response*/) override {
    return Upload(*reader);
  }

  grpc::Status DeleteFilter(grpc::ServerContext* /*context*/,
                            const v1::DeleteFilterRequest* /*request*/,
                            google::protobuf::Empty* /*response*/) override {
    ++writes;
    return grpc::Status::OK;
  }

  std::atomic<int> writes = 0;
};

TEST(DaemonThatStatesNoRelease, IsRefusedInEveryKindOfCallAndChangesNothing) {
  SilentQueryService queries;
  SilentAdminService admin;
  const InProcessServer server({&queries, &admin}, /*release=*/std::nullopt);
  const Client client = server.NewClient();
  const std::vector<std::string_view> keys = {"key"};
  QueryStream stream = client.StartQueries("a");
  Must(stream.Send(keys));
  std::stringstream file("a filter");
  for (const absl::Status& status :
       {client.AddKeys("a", keys).status(), client.DeleteFilter("a"),
        client.Query("a", keys).status(), stream.Receive().status(), client.Watch("a").status(),
        client.StartBuild("a").Commit().status(), client.ImportFilter("a", file).status(),
        client.ExportFilter("a", file), client.CheckHealth()}) {
    EXPECT_TRUE(FailsWith(status, absl::StatusCode::kUnimplemented,
                          "upgrade plbfd to " + ThisRelease().name()));
  }
  EXPECT_EQ(queries.writes + admin.writes, 0);
}

class MixedReleases : public DaemonTest {
 protected:
  MixedReleases() { BuildAndWait("a", {keys_}); }

  // A stock client's context, which states `release` unless that is empty.
  static std::unique_ptr<grpc::ClientContext> ContextOf(const std::string& release) {
    auto context = std::make_unique<grpc::ClientContext>();
    if (!release.empty()) context->AddMetadata(kReleaseKey, release);
    return context;
  }

  // Succeeds if the watch catches up.
  absl::Status WatchAs(const std::string& release, bool reads_allowlists) const {
    v1::WatchFilterRequest request;
    request.set_filter("a");
    if (reads_allowlists) request.set_allowlist_digest(0);
    const auto context = ContextOf(release);
    const auto stream = stock_->WatchFilter(context.get(), request);
    for (v1::WatchFilterResponse event; stream->Read(&event);) {
      if (event.has_caught_up()) context->TryCancel();
    }
    const absl::Status ended = FromGrpc(stream->Finish());
    return absl::IsCancelled(ended) ? absl::OkStatus() : ended;
  }

  const KeyList keys_ = RandomKeys(10, /*seed=*/1);
  const std::string next_ = Release{ThisRelease().major, ThisRelease().minor + 1}.name();
  const std::unique_ptr<v1::QueryService::Stub> stock_ =
      v1::QueryService::NewStub(grpc::CreateChannel(address(), grpc::InsecureChannelCredentials()));
};

TEST_F(MixedReleases, ANewerClientIsRefusedAndChangesNothing) {
  const std::string list = folder().Write("list.txt", "key\n");
  const std::vector<std::vector<std::string>> commands = {
      {"query", "a", "key"}, {"add", "a", "key"}, {"build", "a", "--keys", list}, {"drop", "a"}};
  for (std::vector<std::string> command : commands) {
    command.insert(command.begin(), {NextReleasePath("plbf"), "--server", address()});
    ExpectFailure(RunProgram(command), 1, "upgrade plbfd to " + next_);
  }

  // The daemon refuses it too, in case it has replaced one that the client had accepted.
  v1::ChangeKeysRequest add;
  add.set_filter("a");
  add.mutable_batch()->add_keys("key");
  v1::ChangeKeysResponse response;
  EXPECT_TRUE(FailsWith(FromGrpc(stock_->AddKeys(ContextOf(next_).get(), add, &response)),
                        absl::StatusCode::kUnimplemented, "upgrade plbfd to " + next_));
  const FilterInfo info = Must(client().GetFilter("a"));
  EXPECT_EQ(info.version, 1);
  EXPECT_EQ(info.position.offset, 0);
}

TEST_F(MixedReleases, AnOlderClientWorksWithANewerDaemon) {
  Stop(SIGTERM);
  Daemon newer({NextReleasePath("plbfd"), "--data-dir", folder().Path("data"), "--listen",
                "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"});
  newer.AwaitListening();
  const Client older = Must(Client::Create({.server = newer.address()}));
  const WatchedFilter copy = Must(older.Watch("a"));
  const KeyList added = RandomKeys(10, /*seed=*/2);
  Must(copy.WaitFor(Must(older.AddKeys("a", added.batch().keys)), std::chrono::minutes(2)));
  EXPECT_EQ(Must(copy.Query(added.batch().keys)).maybe, AllMaybe(added));
  EXPECT_EQ(plbf::Ask(older, "a", keys_), AllMaybe(keys_));
}

TEST_F(MixedReleases, OnlyACallerThatStatesItsReleaseIsToldTheDaemons) {
  v1::QueryRequest query;
  query.set_filter("a");
  query.mutable_batch()->add_keys(keys_.keys().front());
  for (const std::string stated : {"", "no number", "0.1", "0.2.7"}) {
    const auto context = ContextOf(stated);
    v1::QueryResponse response;
    Must(FromGrpc(stock_->Query(context.get(), query, &response)));
    EXPECT_TRUE(response.maybe(0));
    EXPECT_EQ(StatedRelease(context->GetServerInitialMetadata()) == ThisRelease(),
              stated.starts_with("0."));
  }
}

TEST_F(MixedReleases, AWatcherIsRefusedOnlyIfItCouldNotReadTheFilter) {
  const auto is_refused = [](const absl::Status& status) {
    return FailsWith(status, absl::StatusCode::kFailedPrecondition, "upgrade its plbf library");
  };
  Must(WatchAs("", /*reads_allowlists=*/false));
  EXPECT_TRUE(is_refused(WatchAs("0.1", /*reads_allowlists=*/true)));
  Must(client().AddToAllowlist("a", keys_.batch().keys));
  EXPECT_TRUE(is_refused(WatchAs("", /*reads_allowlists=*/false)));
  Must(WatchAs("", /*reads_allowlists=*/true));
}

}  // namespace
}  // namespace plbf
