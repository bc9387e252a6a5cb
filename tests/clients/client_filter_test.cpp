#include <fmt/format.h>

#include "dunlin/base/text.h"
#include "dunlin/engine/client.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class ClientFilterTest : public CommandTest {
 public:
  ClientFilterTest() {
    run("CLIENT SETNAME me");
    for (const char* line : {"CLIENT SETNAME worker", "CLIENT SETINFO LIB-NAME py",
                             "CLIENT SETINFO LIB-VER 5", "SELECT 3", "CLIENT CAPA future redirect"})
      worker.run(line);
    reader.run("CLIENT SETNAME reader");
    reader.run("SUBSCRIBE c");
  }

  std::string listed(std::string_view filters) {
    const RespValue reply = query(fmt::format("CLIENT LIST {}", filters));
    if (reply.is_error()) return reply.text;
    Words names;
    for (const std::string_view word : split(reply.text, ' ')) {
      if (word.starts_with("name=")) names.emplace_back(word.substr(word.find('=') + 1));
    }
    return join(names, " ");
  }

  TestClient worker{core()};
  TestClient reader{core()};
};

TEST_F(ClientFilterTest, EachFilterHasItsOpposite) {
  const std::string id = fmt::format("ID {} 999", worker.state().id);
  for (const char* filter : {id.c_str(), "NAME worker", "LIB-NAME py", "LIB-VER 5", "DB 3", "CAPA r"}) {
    EXPECT_EQ(listed(filter), "worker") << filter;
    EXPECT_EQ(listed(fmt::format("NOT-{}", filter)), "me reader") << filter;
  }
  EXPECT_EQ(listed("FLAGS P"), "reader");
  EXPECT_EQ(listed("not-type pubsub SKIPME yes"), "worker");
  EXPECT_EQ(listed("IP 127.0.0.1 NOT-USER default"), "");
  EXPECT_EQ(listed("IP 127.0.0.1 NOT-IP 127.0.0"), "me worker reader");
}

TEST_F(ClientFilterTest, KillClosesThoseThatPassAllFilters) {
  advance(3000);
  worker.run("PING");
  EXPECT_EQ(listed("IDLE 3"), "reader");
  EXPECT_REPLY("CLIENT KILL MAXAGE 3 NOT-FLAGS P", "1");
  EXPECT_TRUE(worker.is_closing());
  EXPECT_REPLY(fmt::format("CLIENT KILL ID {0} {0} {1}", reader.state().id, client.state().id), "1");
}

TEST_F(ClientFilterTest, BadFiltersAreRefused) {
  EXPECT_EQ(listed("DB 16"), "ERR DB number should be between 0 and 15");
  EXPECT_EQ(listed("NOT-FLAGS Z"), "ERR Unknown flags found in the NOT-FLAGS filter: Z");
  EXPECT_EQ(listed("IDLE 0"), "ERR idle should be greater than 0");
  EXPECT_EQ(listed("NOT-IDLE 1"), "ERR syntax error");
  EXPECT_EQ(listed("NAME"), "ERR syntax error");
}

}  // namespace
}  // namespace dunlin
