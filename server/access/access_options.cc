#include "server/access/access_options.h"

#include <arpa/inet.h>
#include <netinet/in.h>

#include <memory>
#include <string_view>
#include <system_error>

#include <openssl/err.h>
#include <openssl/ssl.h>

#include "core/status/status.h"

namespace plbf {
namespace {

bool IsLoopback(const std::string& address) {
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr number{};
  return host == "localhost" || host == "[::1]" ||
         (inet_pton(AF_INET, host.c_str(), &number) == 1 &&
          ntohl(number.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET);
}

absl::Status Unusable(std::string_view flag, const std::string& file) {
  const auto error = ERR_get_error();
  const char* reason = ERR_reason_error_string(error);
  ERR_clear_error();
  return InvalidArgument("cannot use {} {}: {}", flag, file,
                         ERR_SYSTEM_ERROR(error)
                             ? std::generic_category().message(ERR_GET_REASON(error))
                         : reason != nullptr ? reason
                                             : "it is not in PEM format");
}

}  // namespace

absl::Status CheckExposure(const std::string& address, const AccessOptions& options) {
  const bool guarded =
      !options.tls_cert.empty() && !(options.tls_client_ca.empty() && options.tokens.empty());
  if (guarded || options.insecure || IsLoopback(address)) return absl::OkStatus();
  return InvalidArgument(
      "{} is beyond loopback, which needs --tls-cert and --tls-key, and --tokens or "
      "--tls-client-ca; or pass --insecure",
      address);
}

absl::Status CheckTlsFiles(const AccessOptions& options) {
  if (options.tls_cert.empty()) return absl::OkStatus();
  const std::unique_ptr<SSL_CTX, void (*)(SSL_CTX*)> trial(SSL_CTX_new(TLS_server_method()),
                                                           SSL_CTX_free);
  // No passphrase, or OpenSSL would ask for one on the terminal.
  SSL_CTX_set_default_passwd_cb(trial.get(), [](char*, int, int, void*) { return 0; });
  if (SSL_CTX_use_certificate_chain_file(trial.get(), options.tls_cert.c_str()) != 1) {
    return Unusable("--tls-cert", options.tls_cert);
  }
  if (SSL_CTX_use_PrivateKey_file(trial.get(), options.tls_key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(trial.get()) != 1) {
    return Unusable("--tls-key", options.tls_key);
  }
  if (!options.tls_client_ca.empty() &&
      SSL_CTX_load_verify_locations(trial.get(), options.tls_client_ca.c_str(), nullptr) != 1) {
    return Unusable("--tls-client-ca", options.tls_client_ca);
  }
  return absl::OkStatus();
}

}  // namespace plbf
