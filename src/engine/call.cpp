#include "dunlin/engine/call.h"

#include <cassert>

#include "dunlin/engine/blocking.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

/// About what is kept while a request waits: its copy, and for each key a queue and a place in that.
size_t waiting_bytes(Args request, Args keys) {
  constexpr size_t kBytesPerWait = 256;
  constexpr size_t kBytesPerKey = 336;
  size_t bytes = kBytesPerWait;
  for (const std::string_view arg : request) bytes += sizeof(std::string_view) + arg.size();
  for (const std::string_view key : keys) bytes += kBytesPerKey + key.size();
  return bytes;
}

}  // namespace

Call::Call(Engine& engine, Client& client, const Request& request, Origin origin)
    : Call(engine, engine.parts_.keyspace, client, request, origin) {}

Result<int64_t> Call::integer_between(size_t index, int64_t min, int64_t max) const {
  auto value = integer(index);
  if (value && (*value < min || *value > max)) {
    return Error::format("ERR value is out of range, value must between {} and {}", min, max);
  }
  return value;
}

Result<int64_t> Call::integer_between(size_t index, int64_t min, int64_t max, ErrorText problem) const {
  const auto value = parse_integer(arg(index));
  if (!value || *value < min || *value > max) return problem;
  return *value;
}

bool Call::follows(size_t index, std::string_view keyword, size_t count) const {
  for (size_t distance = 1; distance <= count && distance < index; ++distance) {
    if (is(index - distance, keyword)) return true;
  }
  return false;
}

size_t Call::request_size() const {
  const auto header_size = [](size_t number) {
    size_t bytes = std::string_view("$0\r\n").size();
    while ((number /= 10) != 0) ++bytes;
    return bytes;
  };
  size_t bytes = header_size(size());
  for (const std::string_view word : args()) bytes += header_size(word.size()) + word.size() + 2;
  return bytes;
}

std::string_view Call::loggable_arg(size_t index) const {
  return command().is_secret && command().is_secret(*this, index) ? kRedacted : arg(index);
}

Result<double> Call::real(size_t index, ErrorText problem) const {
  if (const auto value = parse_double(arg(index))) return *value;
  return problem;
}

void Call::propagate(std::span<const Element> effect) {
  names_effects_ = true;
  if (is_fed()) engine_.parts_.feed.add(db().index(), effect, request_.long_arguments);
}

void Call::propagate_as_sent() {
  names_effects_ = true;
  if (is_fed()) engine_.parts_.feed.add(db().index(), args(), request_.long_arguments);
}

void Call::propagate_to_replicas() {
  unsigned& targets = engine_.parts_.feed.targets;
  const unsigned usual = std::exchange(targets, targets & WriteFeed::kToReplicas);
  propagate_as_sent();
  targets = usual;
}

void Call::count_error(std::string_view message) const { engine_.count_error(message); }

bool Call::is_fed() const { return engine_.parts_.feed.active(); }

Replied Call::block(Wait wait) {
  assert(may_block());
  has_blocked_ = true;
  if (client_.is_ready())
    client_.waiting_bytes = waiting_bytes(wait.retry.empty() ? args() : wait.retry, wait.keys);
  engine_.parts_.blocking.block(client_, request_, std::move(wait));
  return {};
}

void Call::recheck_waiters(std::string_view key) const { engine_.parts_.blocking.recheck(db(), key); }

bool Call::answers_as_redis8() const { return engine_.parts_.state.redis_version >= RedisVersion{{8, 0, 0}}; }

Status Call::check_string_size(uint64_t size) const {
  const bool fits = size <= static_cast<uint64_t>(engine_.parts_.request_limits.max_bulk_size);
  if (!fits && (client_.modes & kReplaying) == 0) return errors::kStringTooLong;
  return {};
}

std::string_view Call::name() const { return command().name; }

uint32_t Call::flags() {
  return (command().flags_of ? command().flags_of(*this) : command().flags) & ~waived_;
}

void* Call::feature() const { return command().feature; }

}  // namespace dunlin
