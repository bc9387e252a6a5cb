#include <climits>

#include "dunlin/config/config.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

void add_encoding_settings(Config& config, EncodingLimits& limits) {
  config.add({.name = "hash-max-listpack-entries",
              .alias = "hash-max-ziplist-entries",
              .value = bind_integer(limits.hash.max_entries, 0),
              .summary = "The most fields of a packed hash."});
  config.add({.name = "hash-max-listpack-value",
              .alias = "hash-max-ziplist-value",
              .value = bind_bytes(limits.hash.max_value),
              .summary = "The longest field or value of a packed hash."});
  config.add({.name = "zset-max-listpack-entries",
              .alias = "zset-max-ziplist-entries",
              .value = bind_integer(limits.zset.max_entries, 0),
              .summary = "The most members of a packed sorted set."});
  config.add({.name = "zset-max-listpack-value",
              .alias = "zset-max-ziplist-value",
              .value = bind_bytes(limits.zset.max_value),
              .summary = "The longest member of a packed sorted set."});
  config.add({.name = "set-max-intset-entries",
              .value = bind_integer(limits.set.max_intset_entries, 0),
              .summary = "The most members of a set that is kept as sorted integers."});
  config.add({.name = "set-max-listpack-entries",
              .value = bind_integer(limits.set.packed.max_entries, 0),
              .summary = "The most members of a packed set."});
  config.add({.name = "set-max-listpack-value",
              .value = bind_integer(limits.set.packed.max_value, 0),
              .summary = "The longest member of a packed set."});
  config.add({.name = "list-max-listpack-size",
              .alias = "list-max-ziplist-size",
              .value = bind_integer(limits.list.node_size, INT_MIN, INT_MAX),
              .summary = "Elements in a list node; -1 to -5 mean 4, 8, 16, 32 or 64 KiB."});
  config.add({.name = "list-compress-depth",
              .value = bind_integer(limits.list.compress_depth, 0, INT_MAX),
              .summary = "Nodes at each end of a list that LZ4 leaves alone; 0 compresses none."});
  config.add({.name = "hll-sparse-max-bytes",
              .value = bind_bytes(limits.hll_sparse_max_bytes),
              .summary = "The size past which a HyperLogLog takes its dense form of 12 KiB."});
  config.add({.name = "stream-node-max-bytes",
              .value = bind_bytes(limits.stream.node_max_bytes),
              .summary = "The size at which a stream starts a new node; 0 for 1 GiB."});
  config.add({.name = "stream-node-max-entries",
              .value = bind_integer(limits.stream.node_max_entries, 0),
              .summary = "The most entries in a stream node; 0 for no limit."});
  config.add(
      {.name = "stream-idmp-duration",
       .value = bind_integer(limits.stream.idempotency.seconds, 1, IdempotencyWindow::kMostSeconds),
       .summary = "Seconds for which a stream remembers an idempotent ID, unless XCFGSET says otherwise."});
  config.add(
      {.name = "stream-idmp-maxsize",
       .value = bind_integer(limits.stream.idempotency.max_ids, 1, IdempotencyWindow::kMostIds),
       .summary = "How many idempotent IDs of a producer a stream keeps, unless XCFGSET says otherwise."});
}

void add_lazy_free_settings(Config& config, Reclaimer::Settings& lazy) {
  config.add({.name = "lazyfree-lazy-user-del",
              .value = bind_flag(lazy.lazy_del),
              .summary = "DEL frees big values in the background, as UNLINK does."});
  config.add({.name = "lazyfree-lazy-user-flush",
              .value = bind_flag(lazy.lazy_flush),
              .summary = "The FLUSH commands default to ASYNC."});
  config.add({.name = "lazyfree-lazy-server-del",
              .value = bind_flag(lazy.lazy_side_effect),
              .summary = "Big values that a command overwrites are freed in the background."});
  config.add({.name = "lazyfree-lazy-expire",
              .value = bind_flag(lazy.lazy_expiry),
              .summary = "Big values that expire are freed in the background."});
  config.add({.name = "lazyfree-lazy-eviction",
              .value = bind_flag(lazy.lazy_eviction),
              .summary = "Big values that are evicted are freed in the background."});
}

void add_access_settings(Config& config, AccessClock::Settings& access) {
  config.add({.name = "lfu-log-factor",
              .value = bind_integer(access.log_factor, 0, INT_MAX),
              .summary = "The higher, the more uses it takes to raise a key's LFU count."});
  config.add({.name = "lfu-decay-time",
              .value = bind_integer(access.decay_minutes, 0, INT_MAX),
              .summary = "Idle minutes that take one off a key's LFU count; 0 for never."});
}

}  // namespace

void Keyspace::add_eviction_policy(Config& config) {
  Binding policy =
      bind_enum(access_clock.settings.policy,
                {"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl", "volatile-lrm",
                 "allkeys-lru", "allkeys-lfu", "allkeys-random", "allkeys-lrm", "noeviction"});
  policy.parse = [this, parse = std::move(policy.parse)](std::string_view text) {
    Status parsed = parse(text);
    stamp_modified_.set_active(access_clock.is_lrm());
    return parsed;
  };
  config.add({.name = "maxmemory-policy",
              .value = std::move(policy),
              .summary = "Which keys go when memory is over `maxmemory`."});
}

void Keyspace::add_settings(Config& config) {
  const auto parse_count = [this](std::string_view text) {
    int64_t count = 0;
    Status parsed = bind_integer(count, 1, INT_MAX).parse(text);
    if (parsed) set_database_count(count);
    return parsed;
  };
  config.add({.name = "databases",
              .value = {.parse = parse_count,
                        .format = [this] { return std::to_string(size()); },
                        .accepts = "1 or more"},
              .flags = kImmutable,
              .summary = "How many databases SELECT can choose from."});
  add_encoding_settings(config, limits);
  add_lazy_free_settings(config, reclaimer.settings);
  config.add(
      {.name = "lazyexpire-nested-arbitrary-keys",
       .value = bind_flag(nested_searches_expire),
       .summary =
           "SCAN and RANDOMKEY delete expired keys in transactions and scripts too, not only skip them."});
  add_eviction_policy(config);
  add_access_settings(config, access_clock.settings);
}

}  // namespace dunlin
