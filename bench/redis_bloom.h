#ifndef PLBF_BENCH_REDIS_BLOOM_H_
#define PLBF_BENCH_REDIS_BLOOM_H_

struct redisContext;  // NOLINT(readability-identifier-naming): hiredis names it.

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace plbf {

// One filter in a RedisBloom server, through hiredis. It is deleted with the object. Failures
// throw.
class RedisBloom {
 public:
  RedisBloom(const std::string& address, uint64_t capacity, double fpr);
  RedisBloom(const RedisBloom&) = delete;
  RedisBloom& operator=(const RedisBloom&) = delete;
  ~RedisBloom();

  void Add(std::span<const std::string_view> keys) { Call("BF.MADD", keys); }
  // Returns how many may be present.
  uint64_t Query(std::span<const std::string_view> keys) { return Call("BF.MEXISTS", keys); }

 private:
  // Returns the sum of the numbers in the reply.
  uint64_t Call(std::string_view command, std::span<const std::string_view> arguments);

  std::string name_;
  std::unique_ptr<redisContext, void (*)(redisContext*)> connection_;
};

}  // namespace plbf

#endif  // PLBF_BENCH_REDIS_BLOOM_H_
