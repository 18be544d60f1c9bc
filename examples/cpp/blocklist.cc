// Builds a small filter, and asks it. Usage: blocklist [HOST:PORT]

#include <iostream>
#include <string_view>
#include <vector>

#include <plbf/client.h>

namespace {

absl::Status Run(const plbf::ClientOptions& options) {
  const absl::StatusOr<plbf::Client> client = plbf::Client::Create(options);
  if (!client.ok()) return client.status();

  plbf::BuildUpload upload = client->StartBuild("cpp-example", {.plan = {.fpr = 1e-6}});
  for (const char* key : {"bad.example", "worse.example"}) upload.AddKey(key);
  absl::StatusOr<plbf::BuildInfo> build = upload.Commit();
  if (build.ok()) build = client->WaitForBuild(build->id);
  if (!build.ok()) return build.status();

  const std::vector<std::string_view> keys = {"bad.example", "good.example"};
  const absl::StatusOr<plbf::Answers> answers = client->Query("cpp-example", keys);
  for (size_t i = 0; answers.ok() && i < keys.size(); ++i) {
    std::cout << keys[i] << (answers->maybe[i] ? ": maybe\n" : ": no\n");
  }
  return answers.status();
}

}  // namespace

int main(int argc, char** argv) {
  plbf::ClientOptions options;
  if (argc > 1) options.server = argv[1];
  const absl::Status status = Run(options);
  if (!status.ok()) std::cerr << status << "\n";
  return status.ok() ? 0 : 1;
}
