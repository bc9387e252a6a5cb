#include "persistence/samples.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include "dunlin/base/random.h"
#include "dunlin/persistence/persistence.h"
#include "dunlin/server/instance.h"
#include "support/process.h"
#include "support/random_texts.h"

namespace dunlin {
namespace {

std::string sample_noise(size_t size) {
  Random random(size);
  return random_bytes(random, size);
}

/// `start`, and then for each number below `count` each of the prefixes with that number.
Words numbered_request(std::string_view start, int count, const Words& prefixes) {
  Words words = words_of(start);
  for (int number = 0; number < count; ++number) {
    for (const std::string& prefix : prefixes) words.push_back(prefix + std::to_string(number));
  }
  return words;
}

}  // namespace

Words add_sample_keys(Requester& client) {
  const Words requests[] = {
      words_of("SET string:empty ''"),
      words_of("SET string:int8 -128"),
      words_of("SET string:int16 32767"),
      words_of("SET string:int32 -2147483648"),
      words_of("SET string:int64 9223372036854775807"),
      words_of("SET string:padded 007"),
      words_of("SET string:expiring soon PXAT 4102444800123"),
      {"SET", "string:noise", sample_noise(100)},
      {"SET", "string:repetitive", std::string(20'000, 'r')},
      words_of("SET 12345 numeric-key"),
      words_of("RPUSH list:packed a 0 13 -129 70000 9000000 5000000000 ''"),
      {"RPUSH", "list:wide", "first", sample_noise(300), std::string(17'000, 'w'), "last"},
      numbered_request("RPUSH list:long", 300, {"an element that takes some room in its node "}),
      words_of("SADD set:int16 1 -2 3"),
      words_of("SADD set:int64 1 70000 -5000000000"),
      words_of("SADD set:packed a b 3 ''"),
      numbered_request("SADD set:table", 130, {"m"}),
      numbered_request("SADD set:numbers", 520, {""}),
      words_of("ZADD zset:packed 1 a 2.5 b -inf c inf d 0.1 7 1e30 e"),
      numbered_request("ZADD zset:indexed inf top -inf bottom", 130, {"0.", "m"}),
      words_of("HSET hash:packed a 1 2 b '' ''"),
      {"HSET", "hash:table", "short", "12", "long", sample_noise(65)},
      words_of("XADD stream:plain 1-1 a 1 b ''"),
      numbered_request("XADD stream:read 1-0", 3, {"f", "v"}),
  };
  Words keys;
  for (const Words& request : requests) {
    EXPECT_FALSE(client.query_words(request).is_error()) << request[1];
    keys.push_back(request[1]);
  }
  client.run("PEXPIREAT hash:packed 4102444800456");
  for (const char* line :
       {"XADD stream:read 2 a 1", "XADD stream:read 3 a 2", "XGROUP CREATE stream:read g 0",
        "XREADGROUP GROUP g c STREAMS stream:read >", "XACK stream:read g 2"}) {
    EXPECT_FALSE(client.query(line).is_error()) << line;
  }
  return keys;
}

void await_children(Requester& client) {
  ASSERT_TRUE(eventually([&client] {
    const std::string info = client.query("INFO persistence").text;
    return info_field(info, "rdb_bgsave_in_progress") == "0" &&
           info_field(info, "aof_rewrite_in_progress") != "1" &&
           info_field(info, "aof_rewrite_scheduled") != "1";
  }));
}

void await_child_of(Instance& instance) {
  ChildRunner& children = instance.persistence().storage.children;
  ASSERT_TRUE(eventually([&children] {
    children.poll();
    return !children.busy();
  }));
}

void replace_file(const std::string& path, std::string_view bytes) {
  unlink(path.c_str());
  write_text(path, bytes);
}

}  // namespace dunlin
