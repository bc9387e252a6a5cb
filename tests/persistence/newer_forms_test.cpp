// What RDB versions 13 to 15 and Valkey's added, as bytes made by hand.

#include "dunlin/base/text.h"
#include "dunlin/containers/ziplist.h"
#include "dunlin/persistence/persistence.h"
#include "persistence/samples.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

using namespace std::string_literals;

/// As an RDB string. It must be short.
std::string listpack_of(std::string_view words) {
  ZipList list;
  for (const std::string& word : words_of(words)) list.push_back(Element::compact(word));
  return static_cast<char>(list.bytes().size()) + std::string(list.bytes());
}

class NewerFormsTest : public CommandTest {
 public:
  NewerFormsTest() : CommandTest("enable-debug-command yes") {}

  /// With a checksum of 0, as a primary may send it.
  std::string restore(const std::string& body, char version = 15) {
    return client.query_words({"RESTORE", "k", "0", body + version + std::string(9, '\0'), "REPLACE"}).show();
  }
  /// The error, if any.
  std::string load_records(const std::string& records, const std::string& header = "REDIS0015") {
    replace_file("dump.rdb", header + records + '\xff' + std::string(8, '\0'));
    const Status loaded = instance.persistence().snapshots.load();
    return loaded ? "" : loaded.error().message();
  }
  /// The payload of `key` without its version and checksum.
  std::string body_of(const std::string& key) {
    const std::string payload = query("DUMP " + key).text;
    return payload.substr(0, payload.size() - 10);
  }
  std::string saved_header() {
    run("SAVE");
    return read_text("dump.rdb").substr(0, 9);
  }
};

const std::string kTemplateSeven = "\xf2\7\2\2id\4name";

TEST_F(NewerFormsTest, HashesWithATemplateLoadAsOrdinaryOnes) {
  const std::string long_value(70, 'v');
  EXPECT_EQ(load_records(kTemplateSeven + "\xf2\0\1\1x"s + "\x1e\1a" + listpack_of("7 1 ann") +
                         "\x20\1b\7\xc0\2\x40\x46" + long_value + "\x1e\1c" + listpack_of("0 y")),
            "");
  EXPECT_REPLY("HGETALL a", "['id', '1', 'name', 'ann']");
  EXPECT_REPLY("HMGET b id name", "['2', '" + long_value + "']");
  EXPECT_REPLY("HGETALL c", "['x', 'y']");
  EXPECT_EQ(saved_header(), "REDIS0009");
}

TEST_F(NewerFormsTest, APayloadCarriesItsOwnFieldNames) {
  for (const std::string& names : {'\0' + listpack_of("id name"), "\1\2\2id\4name"s}) {
    for (const std::string& body :
         {'\x1d' + names + listpack_of("99 1 ann"), '\x1f' + names + "\xc0\1\3ann"}) {
      run("DEL k");
      EXPECT_EQ(restore(body), "+OK") << quote(body);
      EXPECT_REPLY("HGETALL k", "['id', '1', 'name', 'ann']");
    }
  }
}

TEST_F(NewerFormsTest, RefusesTemplatesThatDoNotFit) {
  const std::pair<std::string, std::string> files[] = {
      {kTemplateSeven + kTemplateSeven, "Duplicate hash template"},
      {"\xf2\1\0"s, "has no fields"},
      {"\xf2\1\x81\x7f\xff\xff\xff\xff\xff\xff\xff\1x", "at offset"},
      {"\xf2\1\2\1x\1x\x20\1k\1\1a\1b", "repeated field"},
      {kTemplateSeven + "\x20\1k\6\1a\1b", "template that is not there"},
      {kTemplateSeven + "\x1e\1k" + listpack_of("seven 1 ann"), "template that is not there"},
      {kTemplateSeven + "\x1e\1k" + listpack_of("7 1"), "more or fewer values"},
      {kTemplateSeven + "\x1e\1k" + listpack_of("7 1 ann more"), "more or fewer values"},
      {kTemplateSeven + "\x1e\1k" + listpack_of(""), "more or fewer values"},
  };
  for (const auto& [records, problem] : files)
    EXPECT_TRUE(load_records(records).contains(problem)) << problem;
  for (const std::string& body : {"\x20\7\1a"s, "\x1f\2\1\1a\1b"s, "\x1f\1\0"s, "\x1f\1\2\1a\1b\1v"s})
    EXPECT_EQ(restore(body), "-ERR Bad data format") << quote(body);
}

TEST_F(NewerFormsTest, OnlyANewerPayloadMayLackItsChecksum) {
  EXPECT_EQ(restore("\0\1v"s, 13), "+OK");
  for (const char version : {'\x0c', '\x10', '\x50'})
    EXPECT_EQ(restore("\0\1v"s, version), "-ERR DUMP payload version or checksum are wrong");
}

TEST_F(NewerFormsTest, SkipsDataOfModulesOnlyIfNothingIsLost) {
  const std::string time_series = "\xf7\x81\x4d\x20\xc1\xf9\x36\x0f\x10\x08\2\1";
  const std::string items =
      "\1\5\2\5\3"s + std::string(4, 'f') + '\4' + std::string(8, 'd') + "\5\2xy" + '\0';
  const std::string may_be_ignored = "\xf3\1\1\0\0\0"s + items;
  EXPECT_EQ(load_records(time_series + "\2\0\0"s + may_be_ignored + "\0\1k\1v"s), "");
  EXPECT_REPLY("GET k", "'v'");
  EXPECT_EQ(restore(may_be_ignored + "\0\1w"s), "+OK");
  EXPECT_REPLY("GET k", "'w'");

  EXPECT_TRUE(load_records(time_series + items).contains("module type 'TSDB-TYPE'"));
  EXPECT_TRUE(load_records("\xf3\1\0\x83\x10\0"s + items + "\0\1k\1v"s).contains("module class 'ABCD'"));
  EXPECT_TRUE(load_records("\xf3\1\1\0\0\0\6"s).contains("Damaged module data"));
  EXPECT_TRUE(load_records(may_be_ignored, "VALKEY080").contains("importing slots"));
}

TEST_F(NewerFormsTest, AValueOfAnotherKindNamesItsKey) {
  EXPECT_TRUE(
      load_records("\x1c\4temp\1\0\0\0\1a"s).contains("Arrays are not supported, and the key \"temp\""));
  EXPECT_TRUE(load_records("\x21\4temp").contains("The key \"temp\" has the unknown type 33"));
  EXPECT_TRUE(restore("\x1c\1\0\0\0\1a"s).contains("Arrays are not supported"));
}

TEST_F(NewerFormsTest, AStreamTakesANewerFormOnlyWhileItNeedsOne) {
  const auto expect_form = [this](int type, std::string_view header) {
    EXPECT_EQ(body_of("s").front(), type);
    const std::string before = run("XINFO STREAM s FULL");
    EXPECT_EQ(saved_header(), header);
    EXPECT_REPLY("DEBUG RELOAD NOSAVE", "+OK");
    EXPECT_EQ(run("XINFO STREAM s FULL"), before);
  };
  for (const char* line :
       {"CONFIG SET redis-version 8.8.0", "XADD s 1 a 1", "XADD s 2 a 2", "XADD s 3 a 3",
        "XGROUP CREATE s g 0", "XREADGROUP GROUP g c STREAMS s >", "XNACK s g FAIL IDS 2 3 1"}) {
    run(line);
  }
  expect_form(27, "REDIS0014");
  EXPECT_REPLY("XREADGROUP GROUP g c COUNT 1 CLAIM 5 STREAMS s >", "[['s', [['3-0', ...");
  run("XACK s g 1");
  expect_form(15, "REDIS0009");

  const std::string added = run("XADD s IDMP p i * a 4");
  EXPECT_REPLY("XADD s IDMP p i * a 4", added);
  expect_form(26, "REDIS0013");
  EXPECT_REPLY("XADD s IDMP p i * a 4", added);
}

TEST_F(NewerFormsTest, RefusesIdempotentIdsThatCannotBe) {
  run("XADD s 1 a 1");
  run("XCFGSET s IDMP-DURATION 5 IDMP-MAXSIZE 2");
  const std::string whole = body_of("s");
  ASSERT_TRUE(whole.ends_with("\5\2\0\0\0"s));
  const std::string start = whole.substr(0, whole.size() - 5);
  const std::string producer = "\1p\1\1i\1\0"s;
  EXPECT_EQ(restore(start + "\5\2\1" + producer + "\1\1"), "+OK");
  const std::string same_producer_twice = "\5\2\2" + producer + producer;
  for (const std::string& rest :
       {"\0\2\0"s, "\5\0\0"s, "\5\x7f\xff\0"s, "\x80\0\2\0\0\2\0"s, same_producer_twice,
        "\5\2\1\1p\2\1i\1\1\1i\1\2"s, "\5\1\1\1p\2\1i\1\1\1j\1\2"s}) {
    EXPECT_EQ(restore(start + rest + "\1\1"), "-ERR Bad data format") << quote(rest);
  }
}

TEST_F(NewerFormsTest, RefusesReleasedEntriesThatDisagreeWithTheGroup) {
  for (const char* line : {"XADD s 1 a 1", "XADD s 2 a 2", "XGROUP CREATE s g 0",
                           "XREADGROUP GROUP g c STREAMS s >", "XNACK s g FAIL IDS 1 1"}) {
    run(line);
  }
  const auto id = [](char ms) { return std::string(7, '\0') + ms + std::string(8, '\0'); };
  const std::string whole = body_of("s");
  const size_t at = whole.rfind('\1' + id(1));
  ASSERT_EQ(restore(whole), "+OK");
  for (const std::string& released : {"\0"s, '\1' + id(2), '\1' + id(3), '\2' + id(1) + id(1)})
    EXPECT_EQ(restore(std::string(whole).replace(at, 17, released)), "-ERR Bad data format")
        << quote(released);
}

TEST_F(NewerFormsTest, AStreamEntryAtAListpackBoundaryIsWrittenForItsReader) {
  const std::string value(16'378, 'v');
  run("CONFIG SET rdbcompression no");
  client.query_words({"XADD", "wide", "1", "f", value});
  const auto length_field = [&] {
    EXPECT_REPLY("DEBUG RELOAD", "+OK");
    EXPECT_EQ(query("XREVRANGE wide + -").elements.at(0).elements.at(1).elements.at(1).text, value);
    const std::string file = read_text("dump.rdb");
    return file.substr(file.find(value) + value.size(), 2);
  };
  EXPECT_EQ(length_field(), "\0\xff"s);
  run("CONFIG SET redis-version 8.8.0");
  EXPECT_EQ(length_field(), "\x7f\xff");
  run("CONFIG SET redis-version 7.4.1");
  run("SELECT 1");
  run("XADD later IDMP p i * a 1");
  run("SELECT 0");
  EXPECT_EQ(length_field(), "\x7f\xff");
}

}  // namespace
}  // namespace dunlin
