#include <fmt/format.h>

#include <regex>

#include "support/command_test.h"

namespace dunlin {
namespace {

class NewerEventTest : public CommandTest {
 public:
  NewerEventTest() { listener.run("PSUBSCRIBE *"); }

  /// What `line` publishes under these `letters`, as "channel message; ...".
  std::string published(std::string_view letters, std::string_view line) {
    run(fmt::format("CONFIG SET notify-keyspace-events {}", letters));
    run(line);
    return heard();
  }
  std::string heard() {
    const std::string messages = std::regex_replace(
        listener.received(), std::regex(R"(\['pmessage', '\*', '__([^']*)', '([^']*)'\] ?)"), "$1 $2; ");
    return std::regex_replace(messages, std::regex(R"(\bkeyevent@0__:|; $)"), "");
  }

  TestClient listener{core()};
};

TEST_F(NewerEventTest, ReplacingAWholeValueIsAnOverwrite) {
  run("RPUSH list a");
  EXPECT_EQ(published("Eoc", "SET k 1"), "");
  EXPECT_EQ(published("EA", "SET k 1"), "set k");
  EXPECT_EQ(published("E$oc", "SET k 1 KEEPTTL"), "overwritten k; set k");
  for (const char* line : {"INCR k", "APPEND k 1", "SETBIT k 99 1", "INCRBYFLOAT n 1", "INCREX n"})
    EXPECT_EQ(published("Eoc", line), "") << line;
  EXPECT_EQ(published("Eoc", "BITOP NOT k n"), "overwritten k");
  EXPECT_EQ(published("Eoc", "SORT list ALPHA STORE k"), "overwritten k; type_changed k");
  EXPECT_EQ(published("Egoc", "COPY list k REPLACE"), "copy_to k; overwritten k");
  EXPECT_EQ(published("Ec", "RENAME n k"), "type_changed k");
  client.query_words({"RESTORE", "k", "0", query("DUMP list").text, "REPLACE"});
  EXPECT_EQ(heard(), "type_changed k");
}

TEST_F(NewerEventTest, FieldsHaveFourKindsOfChannel) {
  EXPECT_EQ(published("Sh", "HSET h a 1 b,c 2"), "subkeyspace@0__:h hset|1:a,3:b,c");
  EXPECT_EQ(published("Th", "HINCRBY h a 1"), "subkeyevent@0__:hincrby 1:h|1:a");
  EXPECT_EQ(published("Vh", "HDEL h none b,c"), "subkeyspaceevent@0__:hdel|h 3:b,c");
  EXPECT_EQ(published("Ih", "HSETNX h b 1"), "subkeyspaceitem@0__:h\nb hset");
  EXPECT_EQ(published("Ih", R"(HSET "x\ny" a 1)"), "");
  EXPECT_EQ(published("STIVg", "HSET h a 1"), "");
}

TEST_F(NewerEventTest, FieldEventsNameOnlyTheFieldsThatChanged) {
  EXPECT_EQ(published("Sh", "HSETEX h PX 5 FIELDS 2 a 1 b 2"),
            "subkeyspace@0__:h hset|1:a,1:b; subkeyspace@0__:h hexpire|1:a,1:b");
  EXPECT_EQ(published("Sh", "HPERSIST h FIELDS 2 b none"), "subkeyspace@0__:h hpersist|1:b");
  EXPECT_EQ(published("Sh", "HSETNX h b 3"), "");
  advance(6);
  EXPECT_EQ(heard(), "subkeyspace@0__:h hexpired|1:a");
  EXPECT_EQ(published("EShg", "HGETDEL h FIELDS 1 b"), "hdel h; subkeyspace@0__:h hdel|1:b; del h");
}

}  // namespace
}  // namespace dunlin
