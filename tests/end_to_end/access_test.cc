#include <fstream>
#include <memory>
#include <set>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include <google/protobuf/descriptor.h>
#include <google/protobuf/dynamic_message.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <gtest/gtest.h>

#include "plbf/client.h"
#include "plbf/query_stream.h"
#include "plbf/v1/admin_service.pb.h"
#include "plbf/v1/query_service.pb.h"
#include "tests/end_to_end/certificates.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/paths.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Code = absl::StatusCode;
namespace protobuf = google::protobuf;

constexpr const char* kTokens =
    "# Comments and empty lines are fine.\r\n\r\n"
    "reader query query-0123456789abcdef\r\n"
    "feed   write write-0123456789abcdef\r\n"
    "root   admin admin-0123456789abcdef\r\n"
    "team   admin other-0123456789abcdef team-\r\n";

std::string TokenOf(const std::string& kind) { return kind + "-0123456789abcdef"; }

std::vector<const protobuf::MethodDescriptor*> AllMethods() {
  std::vector<const protobuf::MethodDescriptor*> methods;
  for (const auto* file :
       {v1::QueryRequest::descriptor()->file(), v1::GetBuildRequest::descriptor()->file()}) {
    for (int s = 0; s < file->service_count(); ++s) {
      for (int m = 0; m < file->service(s)->method_count(); ++m)
        methods.push_back(file->service(s)->method(m));
    }
  }
  return methods;
}

// Sets whichever field names a filter or a build. False if the message has none.
bool Aim(protobuf::Message& message, const std::string& filter, const std::string& build) {
  const protobuf::Descriptor& type = *message.GetDescriptor();
  if (const auto* header = type.FindFieldByName("header")) {
    return Aim(*message.GetReflection()->MutableMessage(&message, header), filter, build);
  }
  for (const auto& [name, value] : {std::pair("filter", filter), {"name", filter}, {"id", build}}) {
    if (const auto* field = type.FindFieldByName(name)) {
      message.GetReflection()->SetString(&message, field, value);
      return true;
    }
  }
  return false;
}

class Access : public DaemonTest {
 protected:
  void RequireTokens() { Restart(SIGTERM, {"--tokens", folder().Write("tokens", kTokens)}); }

  Client As(const std::string& kind) const {
    return Must(Client::Create({.server = address(), .token = TokenOf(kind)}));
  }

  // Any kind of method, with one request. It counts as OK as soon as it answers.
  Code Call(const std::string& path, const std::string& token, const std::string& request) const {
    grpc::ClientContext context;
    if (!token.empty()) context.AddMetadata("authorization", "Bearer " + token);
    grpc::CompletionQueue queue;
    const auto done = [&queue] {
      void* tag = nullptr;
      bool ok = false;
      return queue.Next(&tag, &ok) && ok;
    };
    grpc::GenericStub stub(grpc::CreateChannel(address(), grpc::InsecureChannelCredentials()));
    const auto call = stub.PrepareCall(&context, path, &queue);
    call->StartCall(&queue);
    done();
    const grpc::Slice bytes(request);
    grpc::ByteBuffer message(&bytes, 1);
    call->WriteLast(message, {}, &queue);
    done();
    call->Read(&message, &queue);
    const bool answered = done();
    if (answered) context.TryCancel();
    grpc::Status status;
    call->Finish(&status, &queue);
    done();
    return answered ? Code::kOk : static_cast<Code>(status.error_code());
  }

  static std::string PathOf(const protobuf::MethodDescriptor& method) {
    return "/" + std::string(method.service()->full_name()) + "/" + std::string(method.name());
  }

  std::vector<std::string> TlsFlags(const std::string& name) const {
    return {"--tls-cert", folder().Path(name + ".pem"), "--tls-key", folder().Path(name + ".key")};
  }
};

TEST_F(Access, EveryMethodThatNamesAFilterRefusesTheEmptyName) {
  int checked = 0;
  for (const protobuf::MethodDescriptor* method : AllMethods()) {
    const std::unique_ptr<protobuf::Message> request(
        protobuf::MessageFactory::generated_factory()->GetPrototype(method->input_type())->New());
    // For ListBuilds, the empty name means every filter.
    if (!Aim(*request, "", "") || method->input_type()->FindFieldByName("id") != nullptr ||
        method->name() == "ListBuilds")
      continue;
    EXPECT_EQ(Call(PathOf(*method), "", request->SerializeAsString()), Code::kInvalidArgument)
        << method->name();
    ++checked;
  }
  EXPECT_GE(checked, 14);
  // These two rely on the admission check alone. The lease on the empty name is the checkpoints'.
  EXPECT_TRUE(IsInvalid(client().CompactFilter("").status(), "the filter's name"));
  std::ifstream file(SourcePath("tests/data/releases/0.1/plain.plbf"), std::ios::binary);
  EXPECT_TRUE(IsInvalid(client().ImportFilter("", file).status(), "the filter's name"));
}

TEST_F(Access, EveryMethodNeedsATokenAndTheAdminRoleUnlessListedHere) {
  const std::set<std::string> for_query = {"Query",        "QueryStream", "WatchFilter",
                                           "GetFilter",    "ListFilters", "ListVersions",
                                           "ListAllowlist"};
  const std::set<std::string> for_write = {
      "AddKeys",     "RemoveKeys", "AddToAllowlist", "RemoveFromAllowlist",
      "BuildFilter", "GetBuild",   "WatchBuild"};
  RequireTokens();
  ASSERT_GT(AllMethods().size(), for_query.size() + for_write.size());
  for (const protobuf::MethodDescriptor* method : AllMethods()) {
    SCOPED_TRACE(method->name());
    const auto call = [&](const std::string& token) { return Call(PathOf(*method), token, ""); };
    EXPECT_EQ(call(""), Code::kUnauthenticated);
    EXPECT_EQ(call(TokenOf("admin") + "x"), Code::kUnauthenticated);
    const bool reads = for_query.contains(std::string(method->name()));
    EXPECT_EQ(call(TokenOf("query")) != Code::kPermissionDenied, reads);
    EXPECT_EQ(call(TokenOf("write")) != Code::kPermissionDenied,
              reads || for_write.contains(std::string(method->name())));
    EXPECT_NE(call(TokenOf("admin")), Code::kPermissionDenied);
  }

  const std::string reflection = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo";
  const std::string list_services("\x3a\x00", 2);
  EXPECT_EQ(Call(reflection, "", list_services), Code::kCancelled);
  EXPECT_EQ(Call(reflection, TokenOf("query"), list_services), Code::kOk);
  EXPECT_EQ(Call("/grpc.health.v1.Health/Watch", "", ""), Code::kOk);
  EXPECT_EQ(Cli({"health"}).out, "serving\n");
}

TEST_F(Access, APrefixKeepsEveryMethodFromOtherFilters) {
  const std::string build = Submit("theirs", {}).id;
  BuildAndWait("team-a", {});
  RequireTokens();
  for (const protobuf::MethodDescriptor* method : AllMethods()) {
    const std::unique_ptr<protobuf::Message> request(
        protobuf::MessageFactory::generated_factory()->GetPrototype(method->input_type())->New());
    if (!Aim(*request, "theirs", build) || method->name() == "ListBuilds") continue;
    EXPECT_EQ(Call(PathOf(*method), TokenOf("other"), request->SerializeAsString()),
              Code::kPermissionDenied)
        << method->name();
  }
  EXPECT_EQ(Must(As("other").ListFilters()).size(), 1);
  EXPECT_EQ(Must(As("other").ListBuilds()).size(), 1);
  EXPECT_EQ(Must(As("admin").ListBuilds()).size(), 2);
}

TEST_F(Access, TheLibrarySignsEveryKindOfCall) {
  RequireTokens();
  const Client admin = As("admin");
  Must(admin.WaitForBuild(Must(admin.StartBuild("a").Commit()).id));
  std::stringstream file;
  Must(admin.ExportFilter("a", file));
  Must(admin.ImportFilter("a", file));
  Must(As("query").Watch("a"));
  QueryStream stream = As("query").StartQueries("a");
  Must(stream.Send({}));
  EXPECT_EQ(Must(stream.Receive()).version, 2);
  EXPECT_TRUE(IsInvalid(Client::Create({.token = "with-line-end\n"}).status(), "token"));
}

TEST_F(Access, SighupReloadsTokensUnlessTheFileIsWrong) {
  RequireTokens();
  const auto reload = [&](const std::string& text, const std::string& logged) {
    folder().Write("tokens", text);
    daemon().Signal(SIGHUP);
    WaitUntil("the reload", [&] { return static_cast<bool>(Mentions(daemon().err(), logged)); });
  };
  reload("root admin short", "line 1: the token must be at least 16");
  EXPECT_TRUE(As("admin").ListFilters().ok());
  const Client old = As("admin");
  Must(old.WaitForBuild(plbf::Submit(old, "watched", {}).id));
  const WatchedFilter watched = Must(old.Watch("watched"));
  QueryStream stream = old.StartQueries("watched");
  Must(stream.Send({}));
  Must(stream.Receive());
  reload("new admin " + TokenOf("new"), "reloaded the tokens");
  stream.Send({}).IgnoreError();
  EXPECT_TRUE(absl::IsUnauthenticated(stream.Receive().status()));
  WaitUntil("the watch end", [&] { return absl::IsUnauthenticated(watched.status()); });
  EXPECT_TRUE(absl::IsUnauthenticated(As("admin").ListFilters().status()));
  EXPECT_TRUE(As("new").ListFilters().ok());
}

TEST_F(Access, TlsTakesNewCertificatesWithoutARestart) {
  for (const char* authority : {"old", "new"}) MakeCertificate(folder(), authority);
  MakeCertificate(folder(), "server", "old");
  Restart(SIGTERM, TlsFlags("server"));
  const auto trusting = [&](const std::string& authority) {
    return Cli({"list", "--tls-ca", folder().Path(authority + ".pem")}).status == 0;
  };
  EXPECT_TRUE(trusting("old"));
  EXPECT_FALSE(trusting("new"));
  ExpectFailure(Cli({"list"}), 1, "whether it uses TLS");
  MakeCertificate(folder(), "server", "new");
  WaitUntil("the new certificate", [&] { return trusting("new"); });
  EXPECT_FALSE(trusting("old"));
  std::filesystem::remove(folder().Path("server.key"));
  WaitUntil("a complaint",
            [&] { return static_cast<bool>(Mentions(daemon().err(), "check the TLS files")); });
}

TEST_F(Access, MutualTlsLetsInOnlyItsAuthoritysClientsAndLogsTheirNames) {
  for (const char* name : {"authority", "stranger"}) MakeCertificate(folder(), name);
  for (const char* name : {"server", "feed"}) MakeCertificate(folder(), name, "authority");
  std::vector<std::string> flags = TlsFlags("server");
  flags.insert(flags.end(), {"--tls-client-ca", folder().Path("authority.pem")});
  Restart(SIGTERM, flags);
  const auto build_with = [&](std::vector<std::string> arguments) {
    arguments.insert(arguments.end(),
                     {"--tls-ca", folder().Path("authority.pem"), "build", "a", "--keys", "-"});
    return Cli(arguments).status;
  };
  EXPECT_EQ(build_with({}), 1);
  EXPECT_EQ(build_with(TlsFlags("stranger")), 1);
  EXPECT_EQ(build_with(TlsFlags("feed")), 0);
  EXPECT_TRUE(Mentions(daemon().err(), "upload by feed from"));
}

TEST_F(Access, AWrongConfigurationIsOneLineAndNoDaemon) {
  for (const char* name : {"server", "other"}) MakeCertificate(folder(), name);
  const std::string cert = folder().Path("server.pem");
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases = {
      {{"--tls-cert", cert}, "requires --tls-key"},
      {{"--tls-cert", cert, "--tls-key", folder().Path("other.key")}, "cannot use --tls-key"},
      {{"--tls-cert", folder().Path("absent"), "--tls-key", cert}, "No such file"},
      {{"--tokens", ""}, "--tokens"},
      {{"--tokens", folder().Write("empty", "# none\n")}, "has no tokens"},
      {{"--tokens", folder().Write("roles", "a boss " + TokenOf("a"))}, "line 1: the role must be"},
      {{"--config", folder().Path("absent")}, "absent"},
      {{"--config", folder().Write("typo", "max-filter = 3\n")}, "max-filter"},
      {{"--config", folder().Write("range", "max-filters = -3\n")}, "--max-filters"},
      {{"--config", folder().Write("tokens", kTokens)}, "names no flag; see"},
      {{"--max-spool-bytes", "lots"}, "--max-spool-bytes"},
      {{"--max-spool-bytes", "-1"}, "--max-spool-bytes"}};
  for (const auto& [flags, part] : cases) ExpectRefusalToStart(flags, part);
}

}  // namespace
}  // namespace plbf
