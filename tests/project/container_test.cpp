// The scripts that the Dockerfile puts around the server.

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <cstdlib>
#include <filesystem>

#include "support/process.h"

namespace dunlin {
namespace {

class ImageTest : public testing::Test {
 protected:
  ImageTest() { std::filesystem::create_symlink(server_binary(), folder_ / "dunlin-server"); }

  /// What `docker run IMAGE arguments` would start.
  ServerOptions started_with(const std::string& arguments) const {
    const std::string path =
        fmt::format("{}:{}:/usr/bin:/bin", source_path("conf/container"), folder_.path());
    return {.flags = arguments,
            .program = source_path("conf/container/docker-entrypoint.sh"),
            .folder = folder_.path(),
            .prepare = [path] {
              umask(S_IWGRP | S_IWOTH);
              if (setenv("PATH", path.c_str(), 1) != 0) std::abort();
            }};
  }

  std::string setting_with(const std::string& arguments, const std::string& name) const {
    const ServerProcess server(started_with(arguments));
    return server.connect().query("CONFIG GET " + name)[name].text;
  }

  std::string protected_mode_with_file(std::string_view text) const {
    write_text(folder_ / "redis.conf", text);
    return setting_with("redis.conf", "protected-mode");
  }

  static int health_of(int port) {
    return run_to_end({source_path("conf/container/dunlin-health"), "-p", std::to_string(port)}).status;
  }

 private:
  ScratchFolder folder_;
};

TEST_F(ImageTest, FlagsReachTheServerUnderEitherNameOrNone) {
  for (const std::string program : {"", "redis-server", "dunlin-server"}) {
    EXPECT_EQ(setting_with(program + " --save '60 1'", "save"), "60 1");
    EXPECT_EQ(setting_with(program, "protected-mode"), "no");
  }
}

TEST_F(ImageTest, ProtectedModeIsOffOnlyWhereNobodyMayHaveAskedForIt) {
  EXPECT_EQ(setting_with("--protected-mode yes", "protected-mode"), "yes");
  EXPECT_EQ(protected_mode_with_file("maxmemory 1gb\n# protected-mode yes\n"), "no");
  EXPECT_EQ(protected_mode_with_file("Protected-Mode yes\n"), "yes");
  EXPECT_EQ(protected_mode_with_file("# old line ends\rprotected-mode yes\r"), "yes");
  EXPECT_EQ(protected_mode_with_file("include conf.d/*\n"), "yes");
  std::string wide = "\xff\xfe";
  for (const char letter : std::string_view("protected-mode yes\n")) wide += {letter, '\0'};
  EXPECT_EQ(protected_mode_with_file(wide), "yes");
}

TEST_F(ImageTest, TheServerGetsTheSignalAndSavesPrivately) {
  ServerProcess server(started_with("--save '60 1'"));
  EXPECT_EQ(server.connect().info("process_id"), std::to_string(server.process().pid()));
  EXPECT_EQ(server.process().stop(SIGTERM), 0);
  using std::filesystem::perms;
  EXPECT_EQ(std::filesystem::status(server.folder() + "/dump.rdb").permissions(),
            perms::owner_read | perms::owner_write);
}

TEST_F(ImageTest, AServerIsHealthyIfItAnswersAndIsNotLoading) {
  EXPECT_EQ(health_of(free_port()), 1);
  const ServerProcess locked({.flags = "--requirepass secret"});
  EXPECT_EQ(health_of(locked.port()), 0);

  const ServerProcess server({.flags = "--enable-debug-command yes --rdbcompression no"});
  EXPECT_EQ(health_of(server.port()), 0);
  SocketClient client = server.connect();
  EXPECT_REPLY("DEBUG POPULATE 1000 key 2000", "+OK");
  EXPECT_REPLY("CONFIG SET key-load-delay 100000 loading-process-events-interval-bytes 1024", "+OK");
  SocketClient reloader = server.connect();
  reloader.send("DEBUG RELOAD");
  ASSERT_TRUE(shows(client, "loading", "1"));
  EXPECT_EQ(health_of(server.port()), 1);
}

}  // namespace
}  // namespace dunlin
