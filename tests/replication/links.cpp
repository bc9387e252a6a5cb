#include "replication/links.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

namespace dunlin {

std::string replica_flags(const ServerProcess& primary) {
  return fmt::format("{} --replicaof 127.0.0.1 {} ", kQuickFlags, primary.port());
}

void follow(Requester& replica, const ServerProcess& primary) {
  EXPECT_REPLY_TO(replica, fmt::format("REPLICAOF 127.0.0.1 {}", primary.port()), "+OK");
}

bool catches_up(Requester& replica, Requester& primary) {
  return eventually([&] {
    const std::string theirs = primary.query("INFO replication").text;
    const std::string ours = replica.query("INFO replication").text;
    const auto agree = [&](std::string_view field) {
      return info_field(ours, field) == info_field(theirs, field);
    };
    return info_field(ours, "master_link_status") == "up" && agree("master_replid") &&
           agree("master_repl_offset");
  });
}

}  // namespace dunlin
