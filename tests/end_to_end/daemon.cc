#include "tests/end_to_end/daemon.h"

#include <cstddef>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include <gtest/gtest.h>

#include "tests/support/expect.h"
#include "tests/support/requirements.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

// The text from just after `marker` up to the next comma, quote or line end, once that has been
// written.
std::string ValueAfter(const std::string& text, const std::string& marker) {
  const size_t at = text.find(marker);
  if (at == std::string::npos) return "";
  const size_t begin = at + marker.size();
  const size_t end = text.find_first_of(",\"\n", begin);
  return end == std::string::npos ? "" : text.substr(begin, end - begin);
}

}  // namespace

void Daemon::AwaitListening() {
  WaitUntil("plbfd listen", [&] {
    if (!Running()) throw std::runtime_error("plbfd ended: " + err());
    metrics_address_ = ValueAfter(err(), "metrics on ");
    return !metrics_address_.empty();
  });
  address_ = ValueAfter(err(), "listening on ");
}

void Daemon::ExpectRefusalToStart(std::string_view part) {
  WaitUntil("plbfd decide", [&] { return !Running() || Mentions(err(), "listening"); });
  ASSERT_FALSE(Running()) << part;
  EXPECT_TRUE(Wait() == 1 || Wait() == 2);
  EXPECT_TRUE(Mentions(err(), part));
  EXPECT_EQ(err().find('\n'), err().size() - 1) << err();
}

std::string Daemon::Metrics() const { return HttpGet(metrics_address_, "/metrics"); }

std::optional<double> Daemon::Metric(const std::string& series) const {
  const std::string value = ValueAfter(Metrics(), "\n" + series + " ");
  return value.empty() ? std::nullopt : std::optional(std::stod(value));
}

std::string HttpGet(const std::string& address, const std::string& path) {
  const Outcome got = RunProgram({RequireProgram("curl"), "-sSf", "http://" + address + path});
  if (got.status != 0) throw std::runtime_error(got.err);
  return got.out;
}

}  // namespace plbf
