#include "bench/redis.h"

#include <array>
#include <stdexcept>
#include <vector>

#include <fmt/format.h>
#include <hiredis/hiredis.h>

#include "bench/data_sets.h"
#include "core/keys/new_id.h"

namespace plbf {
namespace {

using Reply = std::unique_ptr<redisReply, void (*)(void*)>;

redisContext* Connect(const std::string& address) {
  const size_t colon = address.rfind(':');
  return redisConnect(address.substr(0, colon).c_str(), std::stoi(address.substr(colon + 1)));
}

}  // namespace

RedisValue::RedisValue(const std::string& address)
    : name_(fmt::format("plbf-bench-{:x}", NewId())),
      connection_(Connect(OnLoopback(address)), redisFree) {
  if (connection_->err != 0) throw std::runtime_error(address + ": " + connection_->errstr);
}

RedisBloom::RedisBloom(const std::string& address, uint64_t capacity, double fpr)
    : RedisValue(address) {
  const std::string rate = fmt::format("{}", fpr);
  const std::string keys = std::to_string(capacity);
  // A filter that cannot grow spends no bits on growing.
  Call("BF.RESERVE", std::array<std::string_view, 3>{rate, keys, "NONSCALING"});
}

RedisValue::~RedisValue() {
  freeReplyObject(redisCommand(connection_.get(), "DEL %s", name_.c_str()));
}

uint64_t RedisValue::ResidentBytes() {
  constexpr std::string_view kField = "used_memory_rss:";
  const Reply reply(static_cast<redisReply*>(redisCommand(connection_.get(), "INFO memory")),
                    freeReplyObject);
  if (reply == nullptr) throw std::runtime_error(connection_->errstr);
  const std::string text(reply->str, reply->len);
  return std::stoull(text.substr(text.find(kField) + kField.size()));
}

uint64_t RedisValue::Call(std::string_view command, std::span<const std::string_view> arguments) {
  std::vector<const char*> texts = {command.data(), name_.data()};
  std::vector<size_t> lengths = {command.size(), name_.size()};
  texts.reserve(arguments.size() + 2);
  lengths.reserve(arguments.size() + 2);
  for (const std::string_view argument : arguments) {
    texts.push_back(argument.data());
    lengths.push_back(argument.size());
  }
  const Reply reply(
      static_cast<redisReply*>(redisCommandArgv(connection_.get(), static_cast<int>(texts.size()),
                                                texts.data(), lengths.data())),
      freeReplyObject);
  if (reply == nullptr) throw std::runtime_error(connection_->errstr);
  if (reply->type == REDIS_REPLY_ERROR) throw std::runtime_error(reply->str);
  uint64_t sum = 0;
  for (size_t i = 0; i < reply->elements; ++i) sum += reply->element[i]->integer;
  return sum;
}

}  // namespace plbf
