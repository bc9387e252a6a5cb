// The replies of each family. The bytes in hex are what Redis 8.8 gives for the same requests.

#include "support/command_test.h"

namespace dunlin {
namespace {

class FilterCommandTest : public CommandTest {
 protected:
  std::string chunk_in_hex(std::string_view request) {
    const RespValue reply = query(request);
    std::string hex;
    for (const char byte : reply.elements.at(1).text)
      hex += fmt::format("{:02x}", static_cast<uint8_t>(byte));
    return hex;
  }

  void copy_in_chunks(const std::string& family, const std::string& from, const std::string& to) {
    for (std::string iterator = "0";;) {
      const RespValue piece = client.query_words({family + ".SCANDUMP", from, iterator});
      iterator = piece.elements.at(0).text;
      if (iterator == "0") return;
      EXPECT_EQ(client.query_words({family + ".LOADCHUNK", to, iterator, piece.elements.at(1).text}).show(),
                "+OK");
    }
  }
};

TEST_F(FilterCommandTest, ABloomFilterHasTheBitsOfRedis) {
  EXPECT_REPLY("BF.RESERVE b 0.01 10", "+OK");
  EXPECT_REPLY("BF.ADD b dunlin", "1");
  EXPECT_EQ(chunk_in_hex("BF.SCANDUMP b 0"),
            "0100000000000000010000000500000002000000100000000000000080000000000000000100000000000000"
            "7b14ae47e17a743fe9862fb2350e2640080000000a0000000000000000");
  EXPECT_EQ(chunk_in_hex("BF.SCANDUMP b 1"), "00000001001008008040000004020020");
  EXPECT_REPLY("BF.SCANDUMP b 17", "[0, '']");
  EXPECT_REPLY("BF.DEBUG b",
               "['size:1', 'bytes:16 bits:128 hashes:8 hashwidth:64 capacity:10 size:1 ratio:0.005']");
}

TEST_F(FilterCommandTest, ABloomFilterGrowsUnlessToldNotTo) {
  EXPECT_REPLY("BF.INSERT b CAPACITY 2 ERROR 0.001 EXPANSION 3 ITEMS a b a c", "[1, 1, 0, 1]");
  EXPECT_REPLY("BF.INFO b CAPACITY", "[8]");
  EXPECT_REPLY("BF.CARD b", "3");
  copy_in_chunks("BF", "b", "copy");
  EXPECT_EQ(query("DUMP copy"), query("DUMP b"));
  run("BF.RESERVE fixed 0.001 2 NONSCALING");
  EXPECT_REPLY("BF.MADD fixed a b c d", "[1, 1, -ERR non scaling filter is full]");
  EXPECT_REPLY("BF.ADD fixed c", "-ERR non scaling filter is full");
  run("HELLO 3");
  EXPECT_REPLY("BF.MEXISTS b a z", "[#t, #f]");
  EXPECT_REPLY("BF.EXISTS missing a", "#f");
  EXPECT_REPLY("BF.INFO fixed EXPANSION", "{+Expansion rate: nil}");
}

TEST_F(FilterCommandTest, ACuckooFilterHasTheSlotsOfRedis) {
  EXPECT_REPLY("CF.RESERVE c 16", "+OK");
  EXPECT_REPLY("CF.SCANDUMP c 0", "[0, nil]");
  EXPECT_REPLY("CF.ADD c dunlin", "1");
  EXPECT_EQ(chunk_in_hex("CF.SCANDUMP c 1"), "00000000bd0000000000000000000000");
  EXPECT_REPLY("CF.DEBUG c",
               "'bktsize:2 buckets:8 items:1 deletes:0 filters:1 max_iterations:20 expansion:1'");
}

TEST_F(FilterCommandTest, ACuckooFilterCountsGrowsAndShrinks) {
  EXPECT_REPLY("CF.INSERT c CAPACITY 64 ITEMS a a a a a", "[1, 1, 1, 1, 1]");
  EXPECT_REPLY("CF.INSERTNX c ITEMS a b", "[0, 1]");
  EXPECT_REPLY("CF.ADDNX c b", "0");
  EXPECT_REPLY("CF.COUNT c a", "5");
  copy_in_chunks("CF", "c", "copy");
  EXPECT_EQ(query("DUMP copy"), query("DUMP c"));
  run("CONFIG SET cf-max-expansions 2");
  EXPECT_REPLY("CF.ADD c z", "-Maximum expansions reached");
  EXPECT_REPLY("CF.DEL c a", "1");
  EXPECT_REPLY("CF.COMPACT c", "+OK");
  EXPECT_EQ(query("CF.INFO c")["Number of filters"].integer(), 1);
  EXPECT_REPLY("CF.MEXISTS c a b z", "[1, 1, 0]");
  EXPECT_REPLY("CF.EXISTS missing a", "0");
  run("CF.RESERVE fixed 4 EXPANSION 0");
  EXPECT_REPLY("CF.INSERT fixed ITEMS f0 f1 f2 f3 f4", "[1, 1, 1, 1, -1]");
  EXPECT_REPLY("CF.ADD fixed more", "-Filter is full");
}

TEST_F(FilterCommandTest, CountMinSaturatesAndMergesAllOrNothing) {
  EXPECT_REPLY("CMS.INITBYPROB a 0.007 0.125", "+OK");
  EXPECT_REPLY("CMS.INITBYDIM b 286 3", "+OK");
  EXPECT_REPLY("CMS.INCRBY a x 5 y 1 x 1", "[5, 1, 6]");
  EXPECT_REPLY("CMS.MERGE b 2 a a WEIGHTS 3 -1", "+OK");
  EXPECT_REPLY("CMS.INFO b", "[+width, 286, +depth, 3, +count, 14]");
  EXPECT_REPLY("CMS.INCRBY a y 4294967295 z 1", "[-CMS: INCRBY overflow, 1]");
  EXPECT_REPLY("CMS.MERGE b 2 a b", "-CMS: MERGE overflow");
  EXPECT_REPLY("CMS.QUERY b x y z", "[12, 2, 0]");
}

TEST_F(FilterCommandTest, TopKNamesWhatItExpels) {
  EXPECT_REPLY("TOPK.RESERVE t 2 2000 5 0.5", "+OK");
  EXPECT_REPLY("TOPK.ADD t '' \"a\\x00b\" ''", "[nil, nil, nil]");
  client.query_words({"RESTORE", "t", "0", query("DUMP t").text, "REPLACE"});
  EXPECT_REPLY("TOPK.QUERY t '' \"a\\x00b\" a", "[1, 1, 0]");
  run("TOPK.INCRBY t x 5");
  EXPECT_REPLY("TOPK.INCRBY t y 9 z 100001 w 1", "['', -TopK: increment must be...");
  EXPECT_REPLY("TOPK.LIST t WITHCOUNT", "['y', 9, 'x', 5]");
  EXPECT_REPLY("TOPK.COUNT t '' w", "[2, 0]");
  EXPECT_REPLY("TOPK.INFO t", "[+k, 2, +width, 2000, +depth, 5, +decay, '0.5']");
}

TEST_F(FilterCommandTest, ASmallDigestIsExact) {
  EXPECT_REPLY("TDIGEST.CREATE d", "+OK");
  EXPECT_REPLY("TDIGEST.ADD d 1 2 2 3 3 3 4 4 4 4", "+OK");
  EXPECT_EQ(query("TDIGEST.INFO d")["Unmerged nodes"].integer(), 10);
  EXPECT_REPLY("TDIGEST.QUANTILE d 0 0.1 0.5 1", "['1', '2', '3', '4']");
  EXPECT_EQ(query("TDIGEST.INFO d")["Merged nodes"].integer(), 10);
  EXPECT_REPLY("TDIGEST.CDF d 0 1 1.5 3 5", "['0', '0.05', '0.1', '0.45', '1']");
  EXPECT_REPLY("TDIGEST.RANK d 0 1 2 3 4 5", "[-1, 0, 2, 4, 8, 10]");
  EXPECT_REPLY("TDIGEST.REVRANK d 0 1 2 3 4 5", "[10, 9, 8, 5, 2, -1]");
  EXPECT_REPLY("TDIGEST.BYRANK d 0 3 10", "['1', '3', 'inf']");
  EXPECT_REPLY("TDIGEST.BYREVRANK d 0 4 10", "['4', '3', '-inf']");
  EXPECT_REPLY("TDIGEST.TRIMMED_MEAN d 0.1 0.5", "'2.5'");
  EXPECT_REPLY("TDIGEST.MAX d", "'4'");
  EXPECT_REPLY("TDIGEST.RESET d", "+OK");
  EXPECT_REPLY("TDIGEST.MIN d", "'nan'");
  EXPECT_REPLY("TDIGEST.RANK d 1", "[-2]");
}

TEST_F(FilterCommandTest, MergingDigestsChoosesTheCompression) {
  for (const char* line : {"TDIGEST.CREATE a COMPRESSION 50", "TDIGEST.CREATE b COMPRESSION 200",
                           "TDIGEST.ADD a 1 2", "TDIGEST.ADD b 3"})
    run(line);
  const auto after = [this](std::string_view merge) {
    EXPECT_REPLY(merge, "+OK");
    const RespValue info = query("TDIGEST.INFO d");
    return info["Compression"].text + ' ' + info["Observations"].text;
  };
  EXPECT_EQ(after("TDIGEST.MERGE d 2 a b"), "200 3");
  EXPECT_EQ(after("TDIGEST.MERGE d 2 a d"), "200 8");
  EXPECT_EQ(after("TDIGEST.MERGE d 1 a OVERRIDE"), "50 2");
  EXPECT_EQ(after("TDIGEST.MERGE d 1 b COMPRESSION 7"), "7 3");
  for (int i = 0; i < 70; ++i) run("TDIGEST.MERGE d 1 d");
  EXPECT_REPLY("TDIGEST.MERGE d 1 d", "-ERR T-Digest: overflow detected");
}

TEST_F(FilterCommandTest, BadRequestsChangeNothing) {
  for (const char* line :
       {"BF.ADD b a", "CF.ADD c a", "CMS.INITBYDIM s 5 2", "TOPK.RESERVE t 2", "TDIGEST.CREATE d"})
    run(line);
  for (const char* line : {"BF.RESERVE k 1 10",
                           "BF.RESERVE k 0.1 1073741825",
                           "BF.RESERVE k 0.1 5 EXPANSION 2 NONSCALING",
                           "BF.RESERVE k 0.1 5 WHAT",
                           "BF.RESERVE b 0.1 5",
                           "BF.INSERT k NOCREATE ITEMS a",
                           "BF.INSERT k ERROR 0 ITEMS a",
                           "BF.ADD c a",
                           "BF.LOADCHUNK k 1 short",
                           "BF.LOADCHUNK b 3 abc",
                           "BF.LOADCHUNK b 146 abc",
                           "BF.LOADCHUNK b 9223372036854775807 a",
                           "BF.LOADCHUNK b -9223372036854775808 a",
                           "CF.RESERVE k 6 BUCKETSIZE 4",
                           "CF.RESERVE k 100 MAXITERATIONS 0",
                           "CF.INSERT k CAPACITY 1 ITEMS a",
                           "CF.LOADCHUNK c 1026 ab",
                           "CF.LOADCHUNK k 1 short",
                           "CMS.INITBYDIM k 4294967296 4294967296",
                           "CMS.INITBYDIM k 1000000000 1000000",
                           "CMS.INITBYPROB k 1e-300 0.5",
                           "CMS.INITBYPROB k 0.5 1e-300",
                           "CMS.INITBYPROB k 0.5 0.9999999999",
                           "CMS.INCRBY s a 1 b -1",
                           "CMS.MERGE s 2 s",
                           "CMS.MERGE s 9223372036854775807 s",
                           "CMS.MERGE s 1 d",
                           "TOPK.RESERVE k 1 4294967295 4294967295 1",
                           "TOPK.RESERVE k 1 1 1 0",
                           "TDIGEST.CREATE k COMPRESSION 9223372036854775807",
                           "TDIGEST.ADD d 1 inf",
                           "TDIGEST.MERGE k 2 d missing",
                           "TDIGEST.MERGE k 1 d COMPRESSION 9223372036854775807"}) {
    EXPECT_TRUE(query(line).is_error()) << line;
    EXPECT_EQ(effects_of(line), "") << line;
  }
  EXPECT_REPLY("EXISTS k", "0");
}

}  // namespace
}  // namespace dunlin
