// Usage: watcher HOST:PORT FILTER
// For each line "KEY maybe" or "KEY no" of its input, waits until a watcher gives that answer, and
// then repeats the line. It uses only what release 0.1 has, so it compiles against any release.

#include <array>
#include <chrono>
#include <iostream>
#include <string>
#include <string_view>
#include <thread>

#include <plbf/client.h>

namespace {

absl::Status AwaitAnswer(const plbf::WatchedFilter& filter, std::string_view key, bool maybe) {
  const auto give_up = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (std::chrono::steady_clock::now() < give_up) {
    const absl::StatusOr<plbf::Answers> answers = filter.Query(std::array{key});
    if (!answers.ok()) return answers.status();
    if (static_cast<bool>(answers->maybe[0]) == maybe) return absl::OkStatus();
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return absl::DeadlineExceededError("the answer stays wrong for " + std::string(key));
}

absl::Status Run(const char* server, const char* name) {
  plbf::ClientOptions options;
  options.server = server;
  const absl::StatusOr<plbf::Client> client = plbf::Client::Create(options);
  if (!client.ok()) return client.status();
  const absl::StatusOr<plbf::WatchedFilter> filter = client->Watch(name);
  if (!filter.ok()) return filter.status();
  for (std::string key, answer; std::cin >> key >> answer;) {
    if (absl::Status status = AwaitAnswer(*filter, key, answer == "maybe"); !status.ok())
      return status;
    std::cout << key << ' ' << answer << '\n' << std::flush;
  }
  return absl::OkStatus();
}

}  // namespace

int main(int argc, char** argv) {
  const absl::Status status =
      argc == 3 ? Run(argv[1], argv[2]) : absl::InvalidArgumentError("give HOST:PORT and FILTER");
  if (!status.ok()) std::cerr << status << "\n";
  return status.ok() ? 0 : 1;
}
