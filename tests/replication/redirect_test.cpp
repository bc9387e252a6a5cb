#include <fmt/format.h>
#include <gtest/gtest.h>

#include "support/process.h"

namespace dunlin {
namespace {

TEST(RedirectTest, AReplicaSendsWillingClientsToItsPrimary) {
  const ServerProcess primary;
  const ServerProcess replica({.flags = fmt::format("--replicaof 127.0.0.1 {}", primary.port())});
  SocketClient client = replica.connect();
  const std::string redirect = fmt::format("-REDIRECT 127.0.0.1:{}", primary.port());
  EXPECT_TRUE(client.run("SET k v").starts_with("-READONLY"));
  EXPECT_EQ(client.run("CLIENT CAPA redirect"), "+OK");
  EXPECT_EQ(client.run("SET k v"), redirect);
  EXPECT_EQ(client.run("GET k"), redirect);
  EXPECT_EQ(client.run("READONLY"), "+OK");
  EXPECT_FALSE(client.run("GET k").starts_with("-REDIRECT"));
  EXPECT_EQ(client.run("SET k v"), redirect);
  EXPECT_EQ(client.run("READWRITE"), "+OK");
  EXPECT_EQ(client.run("GET k"), redirect);
  client.run("REPLICAOF NO ONE");
  EXPECT_EQ(client.run("SET k v"), "+OK");
}

}  // namespace
}  // namespace dunlin
