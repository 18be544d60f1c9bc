#include "server/access/access_options.h"

#include <gtest/gtest.h>

#include "tests/support/expect.h"

namespace plbf {
namespace {

TEST(Exposure, BeyondLoopbackNeedsTlsAndIdentitiesOrAnExplicitWord) {
  for (const char* address : {"127.0.0.1:1", "127.9.9.9:1", "localhost:1", "[::1]:1"}) {
    EXPECT_TRUE(CheckExposure(address, {}).ok()) << address;
  }
  for (const char* address : {"0.0.0.0:1", "[::]:1", "192.0.2.1:1", "127.0.0.1.example:1"}) {
    for (const AccessOptions& weak : {AccessOptions(), {.tls_cert = "c"}, {.tokens = "t"}}) {
      EXPECT_TRUE(IsInvalid(CheckExposure(address, weak), "--insecure")) << address;
    }
    for (const AccessOptions& enough : {AccessOptions{.insecure = true},
                                        {.tls_cert = "c", .tokens = "t"},
                                        {.tls_cert = "c", .tls_client_ca = "a"}}) {
      EXPECT_TRUE(CheckExposure(address, enough).ok()) << address;
    }
  }
}

}  // namespace
}  // namespace plbf
