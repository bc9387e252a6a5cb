#include <gtest/gtest.h>

#include <cstdlib>
#include <fstream>

#include "support/process.h"

namespace dunlin {
namespace {

TEST(OpensslConfigTest, DigestsWorkWhenItOffersNone) {
  const ScratchFolder folder;
  const std::string config = folder / "openssl.cnf";
  std::ofstream(config) << "openssl_conf = init\n[init]\nproviders = providers\n"
                           "[providers]\nlegacy = legacy\n[legacy]\nactivate = 1\n";
  ServerProcess server({.flags = "--requirepass secret --enable-debug-command yes",
                        .prepare = [&] { setenv("OPENSSL_CONF", config.c_str(), 1); }});
  SocketClient client = server.connect();
  EXPECT_REPLY("AUTH wrong", "-WRONGPASS...");
  EXPECT_REPLY("AUTH secret", "+OK");
  EXPECT_TRUE(
      client.run("ACL LIST").contains("#2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b"));
  EXPECT_REPLY("SCRIPT LOAD \"return 1\"", "'e0e1f9fabfc9d4800c877a703b823ac0578ff8db'");
  EXPECT_REPLY("EVAL \"return redis.sha1hex('')\" 0", "'da39a3ee5e6b4b0d3255bfef95601890afd80709'");

  const ServerProcess usual({.flags = "--enable-debug-command yes"});
  SocketClient other = usual.connect();
  other.run("SET k v");
  client.run("SET k v");
  EXPECT_EQ(client.run("DEBUG DIGEST"), other.run("DEBUG DIGEST"));
}

}  // namespace
}  // namespace dunlin
