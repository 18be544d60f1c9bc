#ifndef PLBF_QUERY_STREAM_H_
#define PLBF_QUERY_STREAM_H_

// Queries on one long call, for the most keys a second: the next batch is on its way while the last
// is being answered. Client::StartQueries() makes one.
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

// Not thread-safe. The first failure ends the stream, and all later calls return it, once the
// answers that came before have been received. There is no timeout: calls fail if the server stops
// answering pings. With several servers, it then goes on at another, and sends again what was open.
class QueryStream {
 public:
  QueryStream(QueryStream&& other) noexcept;
  QueryStream& operator=(QueryStream&& other) noexcept;
  ~QueryStream();

  // A batch as for Client::Query(), which is copied. Any number may be sent ahead.
  absl::Status Send(std::span<const std::string_view> keys, std::span<const double> scores = {});

  // The answers to the oldest batch that has not had them.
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
