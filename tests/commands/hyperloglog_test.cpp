#include "dunlin/containers/hyperloglog.h"

#include "dunlin/base/random.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

using namespace std::string_literals;

class HyperLogLogTest : public CommandTest {
 public:
  void add_numbers(const std::string& key, int from, int to) {
    Words request = {"PFADD", key};
    for (int number = from; number < to; ++number) request.push_back(std::to_string(number));
    client.query_words(request);
  }
};

TEST_F(HyperLogLogTest, StoresTheBytesThatRedisDoes) {
  EXPECT_REPLY("PFADD k a b c", "1");
  EXPECT_EQ(query("GET k").text, "HYLL\1\0\0\0\0\0\0\0\0\0\0\x80`\xf3\x80P\xb1\x84K\xfb\x80"s + "BZ");
  EXPECT_REPLY("PFDEBUG DECODE k", "'Z:8436 v:1,1 Z:4274 v:2,1 Z:3068 v:1,1 Z:603'");
  EXPECT_REPLY("PFCOUNT k", "3");
  EXPECT_EQ(query("GETRANGE k 8 15").text, "\3\0\0\0\0\0\0\0"s);
}

TEST_F(HyperLogLogTest, AnnouncesOnlyWhatChanges) {
  EXPECT_EQ(events_of("PFADD k"), "pfadd k");
  EXPECT_EQ(effects_of("PFADD k a"), "PFADD k a");
  EXPECT_EQ(effects_of("PFADD k a"), "");
  EXPECT_EQ(effects_of("PFCOUNT k"), "PFCOUNT k");
  EXPECT_EQ(effects_of("PFCOUNT k"), "");
  EXPECT_EQ(events_of("PFMERGE other k"), "pfadd other");
  EXPECT_EQ(events_of("PFCOUNT other"), "");
  EXPECT_EQ(effects_of("PFCOUNT missing"), "");
  EXPECT_REPLY("EXISTS missing", "0");
}

TEST_F(HyperLogLogTest, TurnsDenseAtTheLimitAndKeepsItsDeadline) {
  run("CONFIG SET hll-sparse-max-bytes 100");
  add_numbers("k", 0, 10);
  run("EXPIRE k 50");
  EXPECT_REPLY("PFDEBUG ENCODING k", "+sparse");
  add_numbers("k", 10, 100);
  EXPECT_REPLY("PFDEBUG ENCODING k", "+dense");
  EXPECT_REPLY("STRLEN k", "12304");
  EXPECT_REPLY("TTL k", "50");
  EXPECT_GE(query("MEMORY USAGE k").integer(), 12304);
  EXPECT_REPLY("PFDEBUG TODENSE k", "0");
  EXPECT_EQ(query("PFDEBUG GETREG k").elements.size(), hll::kRegisterCount);
}

TEST_F(HyperLogLogTest, MergesAndCountsUnions) {
  add_numbers("a", 0, 600);
  add_numbers("b", 300, 20'000);
  add_numbers("all", 0, 20'000);
  EXPECT_NEAR(static_cast<double>(query("PFCOUNT all").integer()), 20'000, 500);
  EXPECT_EQ(run("PFCOUNT a b missing"), run("PFCOUNT all"));
  EXPECT_REPLY("PFMERGE copy a", "+OK");
  EXPECT_REPLY("PFDEBUG ENCODING copy", "+sparse");
  EXPECT_REPLY("PFMERGE copy b", "+OK");
  EXPECT_EQ(run("PFDEBUG GETREG copy"), run("PFDEBUG GETREG all"));
  EXPECT_REPLY("PFSELFTEST", "+OK");
}

TEST_F(HyperLogLogTest, RefusesDamagedCountersAndLeavesThemAlone) {
  run("MSET number 12 text HYLLo");
  run("RPUSH list a");
  EXPECT_REPLY("PFADD number a", "-WRONGTYPE Key is not a valid HyperLogLog string value.");
  EXPECT_REPLY("PFCOUNT text", "-WRONGTYPE Key is not a valid HyperLogLog string value.");
  EXPECT_REPLY("PFMERGE new list", kWrongTypeReply);
  const std::string header = "HYLL\1\0\0\0\0\0\0\0\0\0\0\x80"s;
  for (const std::string& runs : {""s, "\x7f"s, "\x7f\xfe"s, "\x7f\xff\x80"s, "\x7f\xff\x7f\xff\xff"s}) {
    client.query_words({"SET", "k", header + runs});
    for (const char* line : {"PFADD k a", "PFCOUNT k", "PFCOUNT k k", "PFMERGE new k", "PFDEBUG GETREG k"})
      EXPECT_REPLY(line, "-INVALIDOBJ Corrupted HLL object detected");
    EXPECT_EQ(query("GET k").text, header + runs);
  }
  EXPECT_REPLY("EXISTS new", "0");
}

TEST(HyperLogLogCodecTest, HoldsWhatPlainRegistersDo) {
  Random random(7);
  for (int round = 0; round < 40; ++round) {
    Sds counter(hll::empty_counter());
    hll::Registers expected{};
    for (int step = 0; step < 200; ++step) {
      const size_t index = (hll::kRegisterCount - 40 + random.below(80)) % hll::kRegisterCount;
      const auto value = static_cast<uint8_t>(1 + random.below(round % 2 == 0 ? 3 : 34));
      ASSERT_EQ(hll::record(counter, {index, value}, 3000), value > expected[index]);
      expected[index] = std::max(expected[index], value);
      ASSERT_TRUE(hll::has_header(counter.view()) && hll::is_whole(counter.view()));
    }
    hll::Registers stored{};
    hll::merge_into(stored, counter.view());
    ASSERT_TRUE(stored == expected);
  }
}

/// Runs of every kind, with second bytes that look like any first byte, that cover `total` registers.
std::string random_sparse_counter(Random& random, size_t total) {
  std::string bytes(hll::empty_counter().substr(0, 16));
  bytes.back() = static_cast<char>(random.next());
  const uint64_t long_share = random.below(5);
  const bool is_regular = random.below(4) != 0;
  bool was_long = false;
  for (size_t length = 0; total > 0; total -= length) {
    was_long = random.below(4) < long_share && !(is_regular && was_long);
    if (was_long) {
      length = 1 + random.below(std::min<size_t>(total, size_t{128} << random.below(4)));
      bytes += {static_cast<char>(0x40 | (length - 1) >> 8), static_cast<char>(length - 1)};
    } else if (random.below(2) == 0) {
      length = 1 + random.below(std::min<size_t>(total, 64));
      bytes += static_cast<char>(length - 1);
    } else {
      length = 1 + random.below(std::min<size_t>(total, 4));
      bytes += static_cast<char>(0x80 | random.below(32) << 2 | (length - 1));
    }
  }
  return bytes;
}

TEST(HyperLogLogCodecTest, EveryReaderTellsWholeRunsFromDamagedOnes) {
  Random random(8);
  for (size_t round = 0; round < 600; ++round) {
    const size_t total = hll::kRegisterCount - 1 + round % 3;
    const std::string bytes = random_sparse_counter(random, total);
    const bool whole = total == hll::kRegisterCount;
    hll::Registers registers{};
    ASSERT_EQ(hll::is_whole(bytes), whole);
    ASSERT_EQ(hll::merge_into(registers, bytes), whole);
    ASSERT_EQ(hll::count(bytes), whole ? std::optional(hll::estimate(registers)) : std::nullopt);
    ASSERT_FALSE(hll::is_whole(bytes + '\x40'));
  }
}

TEST(HyperLogLogCodecTest, RecordingAllRegistersGivesTheBytesOfRecordingEach) {
  Random random(9);
  for (size_t round = 0; round < 60; ++round) {
    const std::string start = random_sparse_counter(random, hll::kRegisterCount);
    const size_t max_size = start.size() + random.below(1000);
    Sds at_once(start);
    Sds one_by_one(start);
    hll::Registers expected{};
    hll::merge_into(expected, start);
    for (int merge = 0; merge < 3; ++merge) {
      hll::Registers added{};
      for (int i = 0; i < 300; ++i)
        added[random.below(hll::kRegisterCount >> round % 7)] = static_cast<uint8_t>(1 + random.below(2));
      hll::record_all(at_once, added, max_size);
      for (size_t index = 0; index < added.size(); ++index) {
        if (added[index] == 0) continue;
        hll::record(one_by_one, {index, added[index]}, max_size);
        expected[index] = std::max(expected[index], added[index]);
      }
      ASSERT_TRUE(at_once.view() == one_by_one.view()) << round;
    }
    hll::Registers stored{};
    ASSERT_TRUE(hll::merge_into(stored, at_once.view()) && stored == expected) << round;
  }
}

TEST(HyperLogLogCodecTest, EstimatesEvenImpossibleRegisters) {
  hll::Registers registers{};
  EXPECT_EQ(hll::estimate(registers), 0);
  for (const int value : {50, 51, 63}) {
    registers.fill(static_cast<uint8_t>(value));
    EXPECT_EQ(hll::estimate(registers), INT64_MAX);
  }
}

}  // namespace
}  // namespace dunlin
