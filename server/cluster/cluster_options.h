#ifndef PLBF_SERVER_CLUSTER_CLUSTER_OPTIONS_H_
#define PLBF_SERVER_CLUSTER_CLUSTER_OPTIONS_H_

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace plbf {

struct ClusterOptions {
  std::string log_stream() const { return name + "_log"; }
  std::string blob_stream() const { return name + "_blobs"; }
  std::string log_subject() const { return Subject("log"); }
  std::string announcement_subject() const { return Subject("news"); }
  std::string Subject(std::string_view rest) const { return name + "." + std::string(rest); }

  std::vector<std::string> urls;  // None on one machine. They may hold passwords.
  std::string credentials_file;
  std::string ca_file;
  std::string cert_file;
  std::string key_file;
  bool require_tls = false;  // Nats sets it for every server, if any URL asks for TLS.

  std::string name = "plbf";
  std::string replica_name;             // What other replicas call this one in their errors.
  unsigned copies = 3;                  // Used when a stream is created.
  uint64_t max_blob_bytes = 0;          // Likewise. 0 means no limit.
  unsigned max_staleness_seconds = 30;  // 0 means no limit.
  uint64_t min_bytes_to_trim = uint64_t{1} << 20;  // A smaller log gets no checkpoint.
  // Events that are closer together than this are taken to be of one history. See LogReader.
  std::chrono::milliseconds unconfirmed_pause{50};
  bool resync = false;  // Give up on a log that is missing or too short at startup.
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_CLUSTER_OPTIONS_H_
