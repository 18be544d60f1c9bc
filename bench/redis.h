#ifndef PLBF_BENCH_REDIS_H_
#define PLBF_BENCH_REDIS_H_

struct redisContext;  // NOLINT(readability-identifier-naming): hiredis names it.

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace plbf {

// One value in a Redis server, through hiredis. It is deleted with the object. Failures throw.
class RedisValue {
 public:
  explicit RedisValue(const std::string& address);
  RedisValue(const RedisValue&) = delete;
  RedisValue& operator=(const RedisValue&) = delete;
  ~RedisValue();

  // The resident memory of the whole Redis server.
  uint64_t ResidentBytes();

 protected:
  // Returns the sum of the numbers in the reply.
  uint64_t Call(std::string_view command, std::span<const std::string_view> arguments);

 private:
  std::string name_;
  std::unique_ptr<redisContext, void (*)(redisContext*)> connection_;
};

class RedisBloom : public RedisValue {
 public:
  RedisBloom(const std::string& address, uint64_t capacity, double fpr);

  void Add(std::span<const std::string_view> keys) { Call("BF.MADD", keys); }
  // Returns how many may be present.
  uint64_t Query(std::span<const std::string_view> keys) { return Call("BF.MEXISTS", keys); }
};

class RedisSet : public RedisValue {
 public:
  using RedisValue::RedisValue;

  void Add(std::span<const std::string_view> keys) { Call("SADD", keys); }
  // Returns how many are present.
  uint64_t Query(std::span<const std::string_view> keys) { return Call("SMISMEMBER", keys); }
};

}  // namespace plbf

#endif  // PLBF_BENCH_REDIS_H_
