#include "client/load/query_load.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <deque>
#include <functional>
#include <future>
#include <numeric>
#include <optional>

#include "core/status/status.h"
#include "plbf/query.h"
#include "plbf/query_stream.h"

namespace plbf {
namespace {

using Clock = std::chrono::steady_clock;

constexpr size_t kBatchesInFlight = 3;

double SecondsSince(Clock::time_point then) {
  return std::chrono::duration<double>(Clock::now() - then).count();
}

// One client thread of a load test.
struct LoadWorker {
  void Count(const Answers& answers, Clock::time_point sent) {
    result.latencies.Add(SecondsSince(sent));
    result.keys += answers.maybe.size();
    result.maybe += std::accumulate(answers.maybe.begin(), answers.maybe.end(), uint64_t{0});
  }

  absl::Status RunUnary(const std::function<bool()>& keep_running) {
    do {
      const KeyBatch batch = cycle.Batch(next++);
      const Clock::time_point sent = Clock::now();
      PLBF_ASSIGN_OR_RETURN(const Answers answers,
                            client.Query(filter, batch.keys, batch.scores, options));
      Count(answers, sent);
    } while (keep_running());
    return absl::OkStatus();
  }

  absl::Status RunCoalescing(const std::function<bool()>& keep_running) {
    do {
      const KeyBatch one = cycle.Batch(next++);
      const std::optional<double> score =
          one.scores.empty() ? std::nullopt : std::optional(one.scores.front());
      const Clock::time_point sent = Clock::now();
      PLBF_ASSIGN_OR_RETURN(const bool maybe,
                            client.Contains(filter, one.keys.front(), score, options));
      Count({.maybe = {maybe}}, sent);
    } while (keep_running());
    return absl::OkStatus();
  }

  absl::Status RunStreaming(const std::function<bool()>& keep_running) {
    QueryStream stream = client.StartQueries(filter, options);
    std::deque<Clock::time_point> sent;
    do {
      while (sent.size() < kBatchesInFlight && (keep_running() || result.keys + sent.size() == 0)) {
        const KeyBatch batch = cycle.Batch(next++);
        sent.push_back(Clock::now());
        PLBF_RETURN_IF_ERROR(stream.Send(batch.keys, batch.scores));
      }
      PLBF_ASSIGN_OR_RETURN(const Answers answers, stream.Receive());
      Count(answers, sent.front());
      sent.pop_front();
    } while (!sent.empty());
    return absl::OkStatus();
  }

  Client client;
  const std::string& filter;
  QueryOptions options;
  const BatchCycle& cycle;
  uint64_t next = 0;
  LoadResult result;
};

}  // namespace

BatchCycle::BatchCycle(KeyBatch keys, size_t batch)
    : distinct_(keys.keys.size()), batch_(batch), model_id_(keys.model_id) {
  for (size_t i = 0; i < distinct_ + batch; ++i) {
    keys_.push_back(keys.keys[i % distinct_]);
    if (!keys.scores.empty()) scores_.push_back(keys.scores[i % distinct_]);
  }
}

KeyBatch BatchCycle::Batch(uint64_t number) const {
  return KeyBatch{keys_, scores_, model_id_}.Slice(number * batch_ % distinct_, batch_);
}

absl::StatusOr<LoadResult> RunQueryLoad(const ClientOptions& server, const std::string& filter,
                                        KeyBatch keys, const LoadOptions& options,
                                        const std::stop_token& stop) {
  if (keys.keys.empty()) return InvalidArgument("there are no keys to query");
  const BatchCycle cycle(keys, options.batch);
  std::vector<LoadWorker> workers;
  for (size_t i = 0; i < options.clients; ++i) {
    PLBF_ASSIGN_OR_RETURN(const Client client, options.coalesce&& i > 0 ? workers.front().client
                                                                        : Client::Create(server));
    workers.push_back({client,
                       filter,
                       {.model_id = std::string(keys.model_id), .exact = options.exact},
                       cycle,
                       i * keys.keys.size() / options.batch / options.clients});
    // Connects before the clock starts.
    PLBF_RETURN_IF_ERROR(client.Query(filter, {}, {}, workers.back().options).status());
  }

  std::atomic<bool> failed = false;
  const Clock::time_point began = Clock::now();
  const auto keep_running = [&] {
    return SecondsSince(began) < options.seconds && !failed && !stop.stop_requested();
  };
  std::vector<std::future<absl::Status>> running;
  running.reserve(workers.size());
  for (LoadWorker& worker : workers) {
    running.push_back(std::async(std::launch::async, [&] {
      absl::Status status = options.coalesce ? worker.RunCoalescing(keep_running)
                            : options.stream ? worker.RunStreaming(keep_running)
                                             : worker.RunUnary(keep_running);
      if (!status.ok()) failed = true;
      return status;
    }));
  }
  for (std::future<absl::Status>& status : running) PLBF_RETURN_IF_ERROR(status.get());

  LoadResult total = {.seconds = SecondsSince(began)};
  for (const LoadWorker& worker : workers) {
    total.keys += worker.result.keys;
    total.maybe += worker.result.maybe;
    total.latencies.Add(worker.result.latencies);
  }
  return total;
}

}  // namespace plbf
