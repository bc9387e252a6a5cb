// The config files of Redis 8 and Valkey 9.

#include <fmt/format.h>
#include <grp.h>
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "dunlin/base/text.h"
#include "support/process.h"

namespace dunlin {
namespace {

using namespace std::string_literals;

/// Has `program` rewrite a file that starts as `text`, with a line for every setting if `lists_all`. Then
/// starts Dunlin on it, which must know each setting and give it the same value.
void expect_rewritten_file_carries_over(const std::string& program, const std::string& text, bool lists_all) {
  const ScratchFolder folder;
  write_text(folder / "server.conf", text);
  ServerOptions options{.flags = fmt::format("{} --enable-debug-command yes --dir {} --pidfile pid",
                                             folder / "server.conf", folder.path()),
                        .program = program,
                        .folder = folder.path(),
                        .port = free_port()};
  RespValue theirs;
  {
    const ServerProcess server(options);
    SocketClient client = server.connect();
    EXPECT_REPLY("ACL SETUSER app on >secret ~app:* +@read", "+OK");
    EXPECT_REPLY("CONFIG SET masterauth secret maxmemory 1gb", "+OK");
    EXPECT_REPLY(lists_all ? "DEBUG CONFIG-REWRITE-FORCE-ALL" : "CONFIG REWRITE", "+OK");
    theirs = client.query("CONFIG GET *");
  }
  options.program.clear();
  const ServerProcess server(options);
  SocketClient client = server.connect();
  for (size_t i = 0; i < theirs.elements.size(); i += 2) {
    const std::string& name = theirs.elements[i].text;
    const RespValue ours = client.query("CONFIG GET " + name);
    EXPECT_EQ(ours.elements.size(), 2) << name;
    if (lists_all && ours.elements.size() == 2) {
      EXPECT_EQ(ours.elements[1].text, theirs.elements[i + 1].text) << name;
    }
  }
  EXPECT_REPLY("CONFIG GET primaryauth", "['primaryauth', 'secret']");
  EXPECT_REPLY("AUTH app secret", "+OK");
  EXPECT_REPLY("GET other", "-NOPERM...");
}

TEST(NewerSettingsTest, EverySettingOfRedis8CarriesOver) {
  if (redis8_server().empty()) GTEST_SKIP() << "DUNLIN_REDIS8 is not set";
  expect_rewritten_file_carries_over(redis8_server(), "", true);
}

TEST(NewerSettingsTest, EverySettingOfValkey9CarriesOver) {
  if (valkey9_server().empty()) GTEST_SKIP() << "DUNLIN_VALKEY9 is not set";
  expect_rewritten_file_carries_over(valkey9_server(), "user tenant on nopass ~* db=1,2 +@all\n", true);
}

TEST(NewerSettingsTest, TheStockFileOfRedis8CarriesOver) {
  const auto stock = std::filesystem::path(redis8_server()).parent_path() / "../etc/redis.conf";
  if (redis8_server().empty() || !exists(stock))
    GTEST_SKIP() << "DUNLIN_REDIS8 has no etc/redis.conf beside it";
  std::string text = read_text(stock);
  text.insert(text.find("\ndir ") + 1, "# ");  // that folder does not exist
  expect_rewritten_file_carries_over(redis8_server(), text, false);
}

TEST(NewerSettingsTest, OneWithoutEffectIsLoggedOnce) {
  ServerProcess server({.flags = "--lookahead 4 --lookahead 8 --hz 20"});
  SocketClient client = server.connect();
  for (int i = 0; i < 2; ++i) EXPECT_REPLY("CONFIG SET log-format json", "+OK");
  std::vector<std::string_view> names;
  const std::string log = server.process().output();
  for (const std::string_view line : split(log, '\n')) {
    if (line.contains("has no effect")) names.push_back(split(line, '\'').at(1));
  }
  EXPECT_EQ(join(names, " "), "lookahead log-format");
}

TEST(NewerSettingsTest, OneThatCannotBeHonouredStopsTheStart) {
  const ScratchFolder folder;
  for (const auto& [name, value] :
       {std::pair("import-mode", "yes"), {"rdma-port", "7000"}, {"unixsocketgroup", "no-such-group"}}) {
    const Finished server = run_to_end(
        {server_binary(), "--port", "0", "--unixsocket", "socket", "--"s + name, value}, folder.path());
    EXPECT_EQ(server.status, 1) << name;
    EXPECT_TRUE(server.output.contains(value)) << server.output;
  }
}

TEST(NewerSettingsTest, TheUnixSocketGetsItsGroup) {
  const group* owners = getgrgid(geteuid() == 0 ? 1 : getegid());
  if (!owners) GTEST_SKIP() << "the group has no name";
  const gid_t id = owners->gr_gid;
  const ServerProcess server({.flags = "--unixsocket socket --unixsocketgroup "s + owners->gr_name});
  struct stat socket{};
  ASSERT_EQ(stat((server.folder() + "/socket").c_str(), &socket), 0);
  EXPECT_EQ(socket.st_gid, id);
}

TEST(NewerSettingsTest, TheDeprecatedLuaFunctionsCanBeTakenAway) {
  const ServerProcess server({.flags = "--lua-enable-deprecated-api no"});
  SocketClient client = server.connect();
  for (const char* name : {"getfenv", "setfenv", "newproxy"}) {
    client.query_words(
        {"FUNCTION", "LOAD", "REPLACE",
         fmt::format("#!lua name=l\nredis.register_function('f', function() return {} end)", name)});
    for (const std::string& request : {fmt::format("EVAL 'return {}' 0", name), "FCALL f 0"s})
      EXPECT_TRUE(client.run(request).contains("nonexistent global variable")) << request;
  }
}

}  // namespace
}  // namespace dunlin
