#ifndef PLBF_SERVER_ACCESS_ACCESS_OPTIONS_H_
#define PLBF_SERVER_ACCESS_ACCESS_OPTIONS_H_

#include <string>

#include <absl/status/status.h>

namespace plbf {

// How the gRPC port is protected. Files that are not used are empty.
struct AccessOptions {
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  std::string tokens;
  bool insecure = false;
};

// Refuses an address beyond loopback, unless there is TLS and a way to identify callers, or the
// options say that this is meant.
absl::Status CheckExposure(const std::string& address, const AccessOptions& options);

// gRPC would take files that are wrong, and then fail every connection without a word.
absl::Status CheckTlsFiles(const AccessOptions& options);

}  // namespace plbf

#endif  // PLBF_SERVER_ACCESS_ACCESS_OPTIONS_H_
