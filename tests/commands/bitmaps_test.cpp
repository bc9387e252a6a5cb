#include "support/command_test.h"

namespace dunlin {
namespace {

constexpr std::string_view kBadOffsetReply = "-ERR bit offset is not an integer or out of range";

using BitCommandTest = CommandTest;

TEST_F(BitCommandTest, SetbitGrowsTheStringAndTellsOnlyOfChanges) {
  EXPECT_EQ(events_of("SETBIT k 9 0"), "setbit k");
  EXPECT_EQ(effects_of("SETBIT k 9 0"), "");
  EXPECT_REPLY("SETBIT k 1 1", "0");
  EXPECT_REPLY("SETBIT k 1 1", "1");
  EXPECT_EQ(query("GET k").text, std::string("@\0", 2));
  EXPECT_REPLY("GETBIT k 1", "1");
  EXPECT_REPLY("GETBIT k 4294967295", "0");
  EXPECT_REPLY("GETBIT missing 0", "0");
}

TEST_F(BitCommandTest, IntegersCountAsTheirText) {
  run("SET k 1 EX 5");
  EXPECT_REPLY("BITCOUNT k", "3");
  EXPECT_REPLY("BITPOS k 1", "2");
  EXPECT_REPLY("BITFIELD_RO k GET u8 0", "[49]");
  EXPECT_REPLY("BITOP OR copy k", "1");
  run("SETBIT k 6 1");
  EXPECT_REPLY("MGET k copy", "['3', '1']");
  EXPECT_REPLY("TTL k", "5");
}

TEST_F(BitCommandTest, EditsLeaveCopiesAlone) {
  run("SETBIT k 0 0");
  run("COPY k first");
  run("SETBIT k 0 1");
  run("COPY k second");
  run("BITFIELD k SET u8 0 255");
  EXPECT_REPLY("BITCOUNT first", "0");
  EXPECT_REPLY("BITCOUNT second", "1");
}

TEST_F(BitCommandTest, OffsetsAreBounded) {
  for (const char* request : {"SETBIT k -1 1", "SETBIT k 4294967296 1", "SETBIT k #1 1", "GETBIT k x",
                              "BITFIELD k SET u8 #536870912 1", "BITFIELD k SET u8 #2305843009213693952 1"}) {
    EXPECT_REPLY(request, kBadOffsetReply);
  }
  EXPECT_REPLY("SETBIT k 0 2", "-ERR bit is not an integer or out of range");
  EXPECT_REPLY("EXISTS k", "0");
}

TEST_F(BitCommandTest, CountsWithinARange) {
  run(R"(SET k "\xff\x0f\x01")");
  EXPECT_REPLY("BITCOUNT k", "13");
  EXPECT_REPLY("BITCOUNT k 1 -1", "5");
  EXPECT_REPLY("BITCOUNT k -100 100 BYTE", "13");
  EXPECT_REPLY("BITCOUNT k 6 -11 bit", "4");
  EXPECT_REPLY("BITCOUNT k 2 1", "0");
  EXPECT_REPLY("BITCOUNT k -100 -200", "0");
  EXPECT_REPLY("BITCOUNT missing 0 1", "0");
  EXPECT_REPLY("BITCOUNT missing 0", kSyntaxReply);
  EXPECT_REPLY("BITCOUNT missing 0 1 WORD", kSyntaxReply);
  EXPECT_REPLY("BITCOUNT missing 0 x", kNotIntegerReply);
}

TEST_F(BitCommandTest, FindsZerosPastTheEndUnlessAnEndIsGiven) {
  run(R"(MSET k "\xff\xf0\x00" ones "\xff\xff" empty "")");
  EXPECT_REPLY("BITPOS k 0", "12");
  EXPECT_REPLY("BITPOS k 1 1", "8");
  EXPECT_REPLY("BITPOS k 1 2", "-1");
  EXPECT_REPLY("BITPOS k 1 11 -1 BIT", "11");
  EXPECT_REPLY("BITPOS k 0 0 11 BIT", "-1");
  EXPECT_REPLY("BITPOS ones 0 1", "16");
  EXPECT_REPLY("BITPOS ones 0 1 -1", "-1");
  EXPECT_REPLY("BITPOS ones 0 2", "-1");
  EXPECT_REPLY("BITPOS empty 0", "-1");
  EXPECT_REPLY("BITPOS missing 0", "0");
  EXPECT_REPLY("BITPOS missing 1", "-1");
  EXPECT_REPLY("BITPOS k 2", "-ERR The bit argument must be 1 or 0.");
  EXPECT_REPLY("BITPOS k 1 0 x WORD", kSyntaxReply);
}

TEST_F(BitCommandTest, CombinesStringsOfDifferentLengths) {
  run(R"(MSET a "\x0f\xff" b "\x3c")");
  run("SADD out member");
  EXPECT_REPLY("BITOP AND out a b", "2");
  EXPECT_EQ(query("GET out").text, std::string("\x0c\0", 2));
  run("EXPIRE a 5");
  EXPECT_EQ(events_of("BITOP XOR a a b missing"), "set a");
  EXPECT_EQ(query("GET a").text, "\x33\xff");
  EXPECT_REPLY("TTL a", "-1");
  run("BITOP NOT out b");
  EXPECT_EQ(query("GET out").text, "\xc3");
  EXPECT_EQ(events_of("BITOP OR out missing"), "del out");
  EXPECT_EQ(effects_of("BITOP OR out missing"), "");
  EXPECT_REPLY("BITOP NOT out a b", "-ERR BITOP NOT must be called with a single source key.");
  EXPECT_REPLY("BITOP NAND out a b", kSyntaxReply);
}

TEST_F(BitCommandTest, BitfieldRunsItsStepsInOrder) {
  EXPECT_REPLY("BITFIELD k GET u8 0", "[0]");
  EXPECT_REPLY("BITFIELD k", "[]");
  EXPECT_REPLY("EXISTS k", "0");
  EXPECT_REPLY("BITFIELD k SET u8 #1 200 GET i8 8 INCRBY u4 8 1 GET u16 12", "[0, -56, 13, 32768]");
  EXPECT_REPLY("STRLEN k", "2");
  EXPECT_EQ(effects_of("BITFIELD k INCRBY u8 0 0"), "");
  EXPECT_EQ(events_of("BITFIELD k INCRBY u8 0 1"), "setbit k");
}

TEST_F(BitCommandTest, OverflowAppliesToTheStepsAfterIt) {
  EXPECT_REPLY("BITFIELD k INCRBY i8 0 130 OVERFLOW SAT INCRBY i8 0 -9 OVERFLOW FAIL INCRBY i8 0 -1 GET i8 0",
               "[-126, -128, nil, -128]");
  EXPECT_REPLY("BITFIELD u OVERFLOW SAT SET u8 0 -1 INCRBY u8 0 -999", "[0, 0]");
  EXPECT_REPLY("BITFIELD u OVERFLOW SAT SET u8 0 -1 GET u8 0", "[0, 255]");
  EXPECT_REPLY("BITFIELD i OVERFLOW SAT SET i8 0 -9223372036854775808 GET i8 0", "[0, -128]");
}

TEST_F(BitCommandTest, AFailedStepStillGrowsTheStringEverywhere) {
  EXPECT_EQ(effects_of("BITFIELD k OVERFLOW FAIL SET u8 8 256"), "BITFIELD k OVERFLOW FAIL SET u8 8 256");
  EXPECT_REPLY("STRLEN k", "2");
}

TEST_F(BitCommandTest, OneBadStepStopsThemAll) {
  EXPECT_REPLY("BITFIELD k SET u8 0 1 GET u64 0", "-ERR Invalid bitfield type...");
  EXPECT_REPLY("BITFIELD k SET u8 0 1 GET '' 0", "-ERR Invalid bitfield type...");
  EXPECT_REPLY("BITFIELD k SET u8 0 1 OVERFLOW NEVER", "-ERR Invalid OVERFLOW type specified");
  EXPECT_REPLY("BITFIELD k SET u8 0 1 INCRBY u8 0 x", kNotIntegerReply);
  EXPECT_REPLY("BITFIELD k SET u8 0 1 SET u8 0", kSyntaxReply);
  EXPECT_REPLY("BITFIELD_RO k SET u8 0 1", "-ERR BITFIELD_RO only supports the GET subcommand");
  EXPECT_REPLY("EXISTS k", "0");
}

TEST_F(BitCommandTest, BitfieldNeedsWriteAccessOnlyToWrite) {
  EXPECT_REPLY("COMMAND GETKEYSANDFLAGS BITFIELD k OVERFLOW SAT GET u8 0", "[['k', [+RO, +access]]]");
  EXPECT_REPLY("COMMAND GETKEYSANDFLAGS BITFIELD k GET u8 0 SET u8 0 1", "[['k', [+RW, +access, +update]]]");
}

TEST_F(BitCommandTest, OtherTypesAreRefused) {
  run("SADD s member");
  for (const char* request : {"SETBIT s 0 1", "GETBIT s 0", "BITCOUNT s", "BITPOS s 1", "BITOP OR out s",
                              "BITFIELD s", "BITFIELD s SET u1 0 1", "BITFIELD_RO s GET u1 0"}) {
    EXPECT_REPLY(request, kWrongTypeReply);
  }
}

}  // namespace
}  // namespace dunlin
