#include "support/command_test.h"

namespace dunlin {
namespace {

using SaveCancelTest = CommandTest;

TEST_F(SaveCancelTest, CallsOffARunningOrScheduledSave) {
  EXPECT_REPLY("BGSAVE CANCEL", "-ERR Background saving is currently not in progress or scheduled");
  run("MULTI");
  run("BGSAVE");
  run("BGSAVE CANCEL");
  EXPECT_REPLY("EXEC", "[+Background saving scheduled, +Scheduled background saving cancelled]");
  run("SET k v");
  run("CONFIG SET rdb-key-save-delay 100000000");
  EXPECT_REPLY("BGSAVE", "+Background saving started");
  EXPECT_REPLY("BGSAVE CANCEL", "+Background saving cancelled");
  const std::string info = query("INFO persistence").text;
  EXPECT_TRUE(info.contains("rdb_bgsave_in_progress:0") && info.contains("rdb_last_bgsave_status:ok"));
}

}  // namespace
}  // namespace dunlin
