// Each file in promises/ lists the names that one release had, and every later release must still have them.
// DUNLIN_WRITE_PROMISES=FILE writes those of the server under test there.

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <set>

#include "dunlin/base/text.h"
#include "dunlin/base/version.h"
#include "support/process.h"

namespace dunlin {
namespace {

/// Lines such as "command client|list", "setting port", "info keyspace db0 keys" and "metric redis_db_keys
/// db".
using PublicNames = std::set<std::string>;

constexpr std::string_view kSettingKind = "setting ";

PublicNames names_in_file(const std::string& path) {
  const std::string text = read_text(path);
  const auto lines = split(trim(text), '\n');
  return {lines.begin(), lines.end()};
}

void add_commands(Requester& server, PublicNames& names) {
  for (const RespValue& command : server.query("COMMAND LIST").elements)
    names.insert("command " + command.text);
  for (const RespValue& line : server.query("DEBUG HELP").elements) {
    const std::string word = line.text.substr(0, line.text.find(' '));
    if (!word.empty() && word != "DEBUG") names.insert("command debug|" + to_lower(word));
  }
}

/// A hidden setting answers only to its own name, so those are taken from the lists.
void add_settings(Requester& server, const std::vector<std::string>& lists, PublicNames& names) {
  Words request = {"CONFIG", "GET", "*"};
  for (const std::string& list : lists) {
    for (const std::string& name : names_in_file(list)) {
      if (name.starts_with(kSettingKind)) request.push_back(name.substr(kSettingKind.size()));
    }
  }
  const RespValue reply = server.query_words(request);
  for (size_t i = 0; i < reply.elements.size(); i += 2)
    names.insert(std::string(kSettingKind) + reply.elements[i].text);
}

/// Adds `name`, and with it each key of a list such as "keys=1,expires=0". The bins of histograms are data.
void add_with_parts(const std::string& name, std::string_view list, PublicNames& names) {
  names.insert(name);
  for (const std::string_view part : split(list, ',')) {
    const size_t end = part.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-.");
    if (end != std::string_view::npos && part[end] == '=' && part.front() >= 'a')
      names.insert(fmt::format("{} {}", name, part.substr(0, end)));
  }
}

/// One command stands for all that have a line of statistics.
bool is_about_another_command(std::string_view field) {
  return (field.starts_with("cmdstat_") || field.starts_with("latency_percentiles_usec_")) &&
         !field.ends_with("_set");
}

void add_fields(std::string_view kind, std::string_view text, PublicNames& names) {
  std::string place(kind);
  for (const std::string_view line : split(text, '\n')) {
    const size_t colon = line.find(':');
    const std::string_view field = line.substr(0, colon);
    if (line.starts_with("# ")) {
      place = fmt::format("{} {}", kind, to_lower(trim(line.substr(2))));
    } else if (colon != std::string_view::npos && !is_about_another_command(field)) {
      add_with_parts(fmt::format("{} {}", place, field), line.substr(colon + 1), names);
    }
  }
}

void add_info(Requester& server, PublicNames& names) {
  add_fields("info", server.query("INFO everything debug").text, names);
}

void add_info_and_metrics(Requester& server, PublicNames& names) {
  add_info(server, names);
  const int port = free_port();
  EXPECT_REPLY_TO(server, fmt::format("CONFIG SET metrics-port {}", port), "+OK");
  SocketClient scraper(port);
  scraper.send_bytes("GET /metrics HTTP/1.1\r\n\r\n");
  const std::string page = scraper.read_to_end();
  for (const std::string_view line : split(page, '\n')) {
    if (!line.starts_with("redis_")) continue;
    const size_t end = line.find_first_of("{ ");
    add_with_parts(fmt::format("metric {}", line.substr(0, end)), line.substr(end + 1), names);
  }
}

/// Gives each part of INFO and of the metrics something to tell. An older release refuses some of it.
void use_every_feature(Requester& server) {
  for (const char* request :
       {"SET string 1 EX 1000", "RPUSH list a", "SADD set a", "ZADD zset 1 a", "HSET hash a 1",
        "XADD stream * a 1", "FT.CREATE index SCHEMA a TEXT", "HOTKEYS START METRICS 2 CPU NET", "GET string",
        "INCRBY string x", "DEBUG POPULATE 1000 key 2000", "DEBUG SLEEP 0.02"})
    server.run(request);
}

/// Some fields exist only during a load, a full sync or a shutdown. None of the three ends before the test
/// does.
void add_passing_states(const ServerProcess& primary, const ServerProcess& replica, PublicNames& names) {
  SocketClient of_primary = primary.connect();
  SocketClient of_replica = replica.connect();
  EXPECT_REPLY_TO(of_replica, "CONFIG SET key-load-delay 100000 loading-process-events-interval-bytes 1024",
                  "+OK");
  SocketClient reloader = replica.connect();
  reloader.send("DEBUG RELOAD");
  ASSERT_TRUE(shows(of_replica, "loading", "1"));
  add_info(of_replica, names);

  EXPECT_REPLY_TO(of_primary, "CONFIG SET rdb-key-save-delay 100000 shutdown-timeout 1000", "+OK");
  const ServerProcess newcomer({.flags = fmt::format("--replicaof 127.0.0.1 {}", primary.port())});
  SocketClient of_newcomer = newcomer.connect();
  ASSERT_TRUE(shows(of_newcomer, "master_sync_in_progress", "1"));
  add_info(of_newcomer, names);

  EXPECT_REPLY_TO(of_primary, "SET unconfirmed 1", "+OK");
  SocketClient stopper = primary.connect();
  stopper.send("SHUTDOWN");
  ASSERT_TRUE(eventually([&] { return !of_primary.info("shutdown_in_milliseconds").empty(); }));
  EXPECT_REPLY_TO(of_primary, "CONFIG SET min-replicas-to-write 1", "+OK");
  add_info(of_primary, names);
}

void add_cluster_node(PublicNames& names) {
  const ServerProcess node({.flags = fmt::format("--cluster-enabled yes --cluster-port {}", free_port())});
  SocketClient client = node.connect();
  add_info_and_metrics(client, names);
  add_fields("cluster-info", client.query("CLUSTER INFO").text, names);
}

PublicNames names_of_the_server(const std::vector<std::string>& lists) {
  const std::string flags = "--enable-debug-command yes --rdbcompression no --repl-diskless-sync-delay 0";
  const ServerProcess primary({.flags = flags + " --appendonly yes --latency-monitor-threshold 1"});
  SocketClient of_primary = primary.connect();
  use_every_feature(of_primary);
  const ServerProcess replica({.flags = fmt::format("{} --replicaof 127.0.0.1 {}", flags, primary.port())});
  SocketClient of_replica = replica.connect();
  EXPECT_TRUE(shows(of_replica, "master_link_status", "up"));
  EXPECT_TRUE(eventually([&] { return of_primary.info("slave0").contains("state=online"); }));

  PublicNames names;
  add_commands(of_primary, names);
  add_settings(of_primary, lists, names);
  add_info_and_metrics(of_primary, names);
  add_info_and_metrics(of_replica, names);
  if (of_primary.info("dunlin_version") != "0.1.0") add_cluster_node(names);
  add_passing_states(primary, replica, names);
  return names;
}

TEST(PromisesTest, NoNameOfAReleaseDisappears) {
  const std::vector<std::string> lists = files_below(source_path("tests/project/promises"));
  const PublicNames names = names_of_the_server(lists);
  if (const char* path = std::getenv("DUNLIN_WRITE_PROMISES")) {
    write_text(path, fmt::format("{}\n", fmt::join(names, "\n")));
    return;
  }
  for (const std::string& list : lists) {
    for (const std::string& name : names_in_file(list))
      EXPECT_TRUE(names.contains(name)) << list << " promises: " << name;
  }
}

TEST(PromisesTest, ThisReleaseHasItsListAndItsChanges) {
  const std::string list = fmt::format("tests/project/promises/{}.txt", dunlin_version());
  EXPECT_TRUE(names_in_file(source_path(list)).contains("command get"));
  EXPECT_TRUE(read_text(source_path("CHANGELOG.md")).contains(fmt::format("\n## {}\n", dunlin_version())));
}

}  // namespace
}  // namespace dunlin
