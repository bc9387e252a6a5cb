// What a start does with the files that it finds: those of a crash, and a manifest that was edited.

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "dunlin/persistence/aof/manifest.h"
#include "persistence/samples.h"
#include "support/process.h"

namespace dunlin {
namespace {

/// Above any process id of Linux.
constexpr int kDeadPid = 5'000'000;
constexpr std::string_view kTornRdb = "REDIS0009 and then the crash came";

class LeftoversTest : public testing::Test {
 public:
  /// Runs a server until it has done `requests`, and returns its log.
  std::string serve(const std::string& flags, const Words& requests = {}) const {
    ServerProcess server({.flags = flags, .folder = folder.path()});
    SocketClient client = server.connect();
    for (const std::string& request : requests) {
      EXPECT_FALSE(client.query(request).is_error()) << request;
      await_children(client);
    }
    EXPECT_TRUE(logs(server, "Ready to accept"));
    return server.process().output();
  }
  /// `hours` from now is when it was last changed.
  void leave(const std::string& name, std::string_view bytes, int hours = 0) const {
    write_text(folder / name, bytes);
    std::filesystem::last_write_time(
        folder / name, std::filesystem::file_time_type::clock::now() + std::chrono::hours(hours));
  }
  bool has(const std::string& name) const { return std::filesystem::exists(folder / name); }
  static std::string draft(std::string_view kind, int pid = kDeadPid) {
    return fmt::format("{}-{}.rdb", kind, pid);
  }

  ScratchFolder folder;
};

TEST_F(LeftoversTest, TornSnapshotsGoButNotThoseOfALiveWriterOrOfTheUser) {
  const Words stale = {draft("temp"), draft("temp-sync"), draft("temp-sync-in")};
  const Words kept = {draft("temp", getpid()), "temp-backup.rdb", draft("temp") + ".old"};
  for (const Words& names : {stale, kept}) {
    for (const std::string& name : names) leave(name, kTornRdb, -2);
  }
  const std::string in_use = draft("temp", kDeadPid + 1);
  const std::ofstream writer_in_another_container(folder / in_use);
  serve("");
  for (const std::string& name : stale) EXPECT_FALSE(has(name)) << name;
  for (const std::string& name : kept) EXPECT_TRUE(has(name)) << name;
  EXPECT_TRUE(has(in_use));
}

TEST_F(LeftoversTest, AWholeDraftStaysSinceItMayBeAnotherServers) {
  for (const char* compression : {"yes", "lz4"}) {
    serve(fmt::format("--dbfilename other.rdb --rdbcompression {}", compression), {"SET k v", "SAVE"});
    leave(draft("temp"), read_text(folder / "other.rdb"), -2);
    std::filesystem::remove(folder / "other.rdb");
    serve("", {"SAVE"});
    EXPECT_TRUE(serve("").contains("may hold the only copy"));
    EXPECT_TRUE(has(draft("temp")));
  }
}

TEST_F(LeftoversTest, TheDraftsOfARewriteAndTheFilesThatItReplacedGo) {
  serve("--appendonly yes", {"SET k v", "BGREWRITEAOF"});
  const Words live = files_below(folder.path());
  for (const char* name : {"temp-appendonly.aof.base", "temp-appendonly.aof.manifest",
                           "appendonly.aof.1.base.rdb", "appendonly.aof.1.incr.aof"})
    leave(fmt::format("appendonlydir/{}", name), kTornRdb, -2);
  serve("--appendonly yes");
  EXPECT_EQ(files_below(folder.path()), live);
}

TEST_F(LeftoversTest, AnIncrementThatTheBaseMayNotCoverStays) {
  serve("--appendonly yes", {"SET k v", "BGREWRITEAOF"});
  leave("appendonlydir/appendonly.aof.1.incr.aof", "newer than the base", 1);
  leave("appendonlydir/appendonly.aof.3.incr.aof", "later than the manifest's", -2);
  leave("appendonlydir/temp-appendonly.aof.incr", "not in any base", -2);
  const Words before = files_below(folder.path());
  EXPECT_TRUE(serve("--appendonly yes").contains("may hold the only copy"));
  EXPECT_EQ(files_below(folder.path()), before);
}

TEST_F(LeftoversTest, WithTheAofOffOnlyItsTornDraftGoes) {
  serve("--appendonly yes", {"SET k v"});
  const Words before = files_below(folder.path());
  leave("appendonlydir/temp-appendonly.aof.base", kTornRdb, -2);
  EXPECT_FALSE(serve("").contains("only copy"));
  EXPECT_EQ(files_below(folder.path()), before);
}

TEST_F(LeftoversTest, TheDraftsOfTheConfigAndAclFilesGo) {
  leave("a.conf", "aclfile users.acl\n");
  leave("users.acl", "");
  leave("a.conf.backup", "", -2);
  const Words before = files_below(folder.path());
  leave("a.conf.dunlin-draft-a1B2c3", "acl", -2);
  leave("users.acl.dunlin-draft-a1B2c3", "user", -2);
  serve(folder / "a.conf");
  EXPECT_EQ(files_below(folder.path()), before);
}

TEST_F(LeftoversTest, AManifestReadsTheSameHoweverAnEditorSavedIt) {
  const std::string plain = "file a seq 1 type b\nfile b seq 1 type i\n";
  for (const std::string& saved :
       {"\xef\xbb\xbf" + plain, plain + "\n \n", std::string("file a seq 1 type b\r\nfile b seq 1 type i")}) {
    leave("manifest", saved);
    const auto manifest = aof::Manifest::read(system_files(), folder / "manifest");
    ASSERT_TRUE(manifest) << manifest.error().message();
    EXPECT_EQ(manifest->text(), plain);
  }
  const auto odd = aof::Manifest::parse("file a\u00a0seq 1 type b\n");
  ASSERT_FALSE(odd);
  EXPECT_TRUE(odd.error().message().contains("no-break space"));
}

}  // namespace
}  // namespace dunlin
