#ifndef PLBF_TESTS_END_TO_END_CERTIFICATES_H_
#define PLBF_TESTS_END_TO_END_CERTIFICATES_H_

#include <stdexcept>
#include <string>
#include <vector>

#include "tests/end_to_end/process.h"
#include "tests/support/requirements.h"
#include "tests/support/scratch_folder.h"

namespace plbf {

// NAME.pem and NAME.key, signed by `authority`, or by themselves. That of "server" is for loopback.
inline void MakeCertificate(const ScratchFolder& folder, const std::string& name,
                            const std::string& authority = "") {
  std::vector<std::string> arguments = {
      RequireProgram("openssl"), "req",   "-x509", "-newkey", "ec", "-pkeyopt",
      "ec_paramgen_curve:P-256", "-nodes"};
  arguments.insert(arguments.end(), {"-subj", "/CN=" + name, "-out", folder.Path(name + ".pem"),
                                     "-keyout", folder.Path(name + ".key")});
  if (!authority.empty()) {
    arguments.insert(arguments.end(), {"-CA", folder.Path(authority + ".pem"), "-CAkey",
                                       folder.Path(authority + ".key")});
  }
  if (name == "server") {
    arguments.insert(arguments.end(), {"-addext", "subjectAltName=IP:127.0.0.1,DNS:localhost"});
  }
  const Outcome made = RunProgram(arguments);
  if (made.status != 0) throw std::runtime_error(made.err);
}

}  // namespace plbf

#endif  // PLBF_TESTS_END_TO_END_CERTIFICATES_H_
