#ifndef PLBF_QUERY_STREAM_H_
#define PLBF_QUERY_STREAM_H_

// Pipelines queries on one streaming call, for the highest throughput: the next batch is sent while
// the previous batch is being answered. Client::StartQueries() creates a stream.
//
//   plbf::QueryStream stream = client->StartQueries("blocklist");
//   stream.Send(first);
//   stream.Send(second);
//   absl::StatusOr<plbf::Answers> answers = stream.Receive();  // To `first`.

#include <memory>
#include <span>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "plbf/query.h"

namespace plbf {

namespace internal {
class Servers;
}  // namespace internal

// Not thread-safe. The first failure ends the stream. Answers that arrived before the failure can
// still be received, and all later calls return the failure. There is no timeout: calls fail if the
// server stops answering pings. With several servers, the stream then moves to another server and
// resends the unanswered batches.
class QueryStream {
 public:
  QueryStream(QueryStream&& other) noexcept;
  QueryStream& operator=(QueryStream&& other) noexcept;
  ~QueryStream();

  // Takes a batch as Client::Query() does, and copies it. Any number of batches may be sent before
  // their answers are received.
  absl::Status Send(std::span<const std::string_view> keys, std::span<const double> scores = {});

  // Returns the answers to the oldest batch whose answers have not been received.
  absl::StatusOr<Answers> Receive();

 private:
  friend class Client;
  class Call;

  QueryStream(std::shared_ptr<const internal::Servers> servers, std::string_view filter,
              const QueryOptions& options);

  std::unique_ptr<Call> call_;
};

}  // namespace plbf

#endif  // PLBF_QUERY_STREAM_H_
