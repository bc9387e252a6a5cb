// Seeded properties: a compressed value cannot be told from a plain one.

#include <set>

#include "compression/compression_rig.h"
#include "dunlin/containers/decoding_scope.h"
#include "dunlin/indexes/key_reader.h"
#include "dunlin/memory/compression/encoder.h"
#include "support/random_texts.h"

namespace dunlin {
namespace {

/// Each request also goes to a twin that compresses nothing.
class TransparencyTest : public CompressionRig {
 public:
  struct Twin final : CommandTest {
    Twin() : CommandTest("enable-debug-command yes\nvalue-compression no") {}
    void TestBody() override {}
  };

  /// Order and cursors count too, since both servers hash alike.
  void compare(const Words& request) {
    const RespValue ours = client.query_words(request);
    ASSERT_EQ(ours.show(), twin.client.query_words(request).show()) << request[0] << ' ' << request[1];
  }
  std::string value() {
    if (random.below(3) == 0) return maker.next(random.below(4));
    return random.below(20) == 0 ? random_element(random) : std::to_string(random.below(300));
  }
  /// Spells out the capital letters of a pattern: K a key, F a field, V a value, N a number.
  Words draw(std::string_view pattern) {
    Words words = words_of(pattern);
    for (std::string& word : words) {
      if (word == "K")
        word =
            fmt::format("{}{}", pattern.starts_with('h') ? 'h' : "hs"[random.below(4) != 0], random.below(4));
      if (word == "F") word = std::to_string(random.below(60));
      if (word == "N") word = std::to_string(random.below(40));
      if (word == "V") word = value();
    }
    return words;
  }

  Random random{1};
  RecordMaker maker{1};
  Twin twin;
};

constexpr std::string_view kTransparencyPatterns[] = {"set K V",
                                                      "set K V get",
                                                      "get K",
                                                      "mget K K K",
                                                      "getset K V",
                                                      "getdel K",
                                                      "getex K ex 1000",
                                                      "getex K persist",
                                                      "append K V",
                                                      "setrange K N V",
                                                      "getrange K N 200",
                                                      "strlen K",
                                                      "incr K",
                                                      "bitcount K",
                                                      "setbit K N 1",
                                                      "bitop xor s0 K K K",
                                                      "lcs s1 s2 len",
                                                      "rename K K",
                                                      "copy K K replace",
                                                      "expire K 1000",
                                                      "persist K",
                                                      "dump K",
                                                      "object encoding K",
                                                      "debug digest-value K",
                                                      "hset K F V F V F V F V",
                                                      "hset K F N F N F N",
                                                      "hset K F N F N",
                                                      "hsetnx K F V",
                                                      "hdel K F F",
                                                      "hincrby K F N",
                                                      "hincrbyfloat K F 0.5",
                                                      "hget K F",
                                                      "hmget K F F F",
                                                      "hgetall K",
                                                      "hkeys K",
                                                      "hlen K",
                                                      "hstrlen K F",
                                                      "hscan K N count 3",
                                                      "hscan K 0 novalues",
                                                      "httl K fields 1 F",
                                                      "hpersist K fields 2 F F",
                                                      "hgetdel K fields 1 F",
                                                      "sort_ro order by s* alpha get s* get h*->7"};

TEST_F(TransparencyTest, EveryReplyIsThatOfAServerWithoutCompression) {
  store_records("learn", 1);
  run("DEBUG COMPRESSION NOW");
  ASSERT_EQ(figure("dictionaries"), 1);
  run("DEBUG COMPRESSION ALWAYS");
  compare(words_of("rpush order 0 1 2 3"));
  for (int i = 0; i < 8000 && !HasFatalFailure(); ++i) {
    compare(draw(kTransparencyPatterns[random.below(std::size(kTransparencyPatterns))]));
    if (i % 400 == 0) compare(draw("hexpire K 1000 fields 2 F F"));
  }
  EXPECT_GT(figure("hits"), 3000);
  EXPECT_TRUE(core().keyspace[0].table().check_invariants());
}

TEST_F(TransparencyTest, AScanGoesOnAcrossChangesOfForm) {
  for (int i = 0; i < 300; ++i) compare({"hset", "h", std::to_string(i), maker.next(2)});
  settle();
  ASSERT_TRUE(is_compressed("h"));
  std::string cursor = "0";
  do {
    compare({"hscan", "h", cursor});
    cursor = twin.query("hscan h " + cursor).elements[0].text;
  } while (cursor != "0");
  EXPECT_FALSE(is_compressed("h"));
}

TEST_F(TransparencyTest, RandomPicksReachEveryField) {
  run("DEBUG COMPRESSION ALWAYS");
  run("HSET h a 1 b 2 c 3");
  ASSERT_TRUE(is_compressed("h"));
  std::set<std::string> single;
  for (int i = 0; i < 200; ++i) single.insert(query("HRANDFIELD h").text);
  EXPECT_EQ(single, (std::set<std::string>{"a", "b", "c"}));
  std::set<std::string> repeated;
  for (const RespValue& pick : query("HRANDFIELD h -200").elements) repeated.insert(pick.text);
  EXPECT_EQ(repeated, single);
  EXPECT_EQ(run_sorted("HRANDFIELD h 3 WITHVALUES", 2), "['a', '1', 'b', '2', 'c', '3']");
}

TEST(CompressedTextTest, ViewsOfManyValuesStayValidTogether) {
  Random random(1);
  RecordMaker maker(1);
  const auto ledger = std::make_shared<CompressionLedger>();
  for (int round = 0; round < 40; ++round) {
    const auto dictionary = DictionaryRef::make(maker.next(random.below(3) * 700), ledger);
    Encoder encoder(dictionary, round % 2 == 0 ? Encoder::Effort::kRough : Encoder::Effort::kThorough);
    std::vector<std::pair<std::string, EntryPtr>> values;
    for (int i = 0; i < 8; ++i) {
      const std::string text =
          maker.next(random.below(size_t{1} << random.below(13))) + random_element(random);
      const std::string_view block = encoder.encode(text).value();
      if (block.size() == text.size()) continue;
      values.emplace_back(text,
                          Entry::make_compressed("k", {dictionary, block, text.size(), text.size()}, kNever));
    }
    const DecodingScope outer;
    std::vector<std::string_view> views;
    for (const auto& [text, entry] : values) {
      views.push_back(entry->string().bytes());
      const DecodingScope inner;
      EXPECT_EQ(entry->string().bytes().data(), views.back().data());
    }
    for (size_t i = 0; i < values.size(); ++i) ASSERT_EQ(views[i], values[i].first);
  }
  EXPECT_EQ(ledger->values + ledger->stored_bytes + ledger->plain_bytes + ledger->shared_bytes, 0);
}

using CompressedSearchTest = CompressionRig;

TEST_F(CompressedSearchTest, ReadingADocumentLeavesNothingDecoded) {
  const std::string text(30'000, 'x');
  client.query_words({"HSET", "h", "t", text});
  run("DEBUG COMPRESSION NOW");
  ASSERT_TRUE(is_compressed("h"));
  const Entry& entry = *core().keyspace[0].table().find(std::string_view("h"));
  const indexes::StoredField field(search::Definition(), "t");
  const size_t before = used_memory();
  EXPECT_TRUE(field.read_text(entry, {}) == text);
  EXPECT_LT(used_memory(), before + text.size() / 2);
}

}  // namespace
}  // namespace dunlin
