#include "dunlin/config/config.h"

#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dunlin/config/config_loader.h"
#include "dunlin/config/config_rewrite.h"
#include "dunlin/config/text_file.h"
#include "support/paths.h"

namespace dunlin {
namespace {

class ConfigTableTest : public testing::Test {
 public:
  ConfigTableTest() {
    const auto apply = [this]() -> Status {
      if (count == 7) return Error("seven is taken");
      applied = count;
      return {};
    };
    config.add({.name = "count", .alias = "number", .value = bind_integer(count, 0, 10), .on_change = apply});
    config.add({.name = "size", .value = bind_bytes(size)});
    config.add({.name = "save", .value = bind_text(rules), .flags = kManyWords | kAccumulates});
    config.add({.name = "label", .value = bind_text(label), .flags = kImmutable});
  }

  static std::string outcome(const Status& status) { return status ? "ok" : status.error().message(); }
  std::string load(std::vector<std::string_view> arguments) {
    return outcome(ConfigLoader(config).load_arguments(arguments));
  }
  std::string change(std::vector<Config::Change> changes) const {
    return outcome(config.change(changes, false));
  }

  int64_t count = 1;
  int64_t applied = 1;
  int64_t size = 0;
  std::string rules = "default";
  std::string label;
  Config config;
  ScratchFolder folder;
};

TEST_F(ConfigTableTest, OptionsOverrideTheFileAndItsIncludes) {
  write_text(folder / "inner.conf", "size 2KB\nsave 3 4");
  write_text(folder / "main.conf", "# comment\nNUMBER 2\r\nsave 1 2\ninclude " + folder / "inner.conf");
  EXPECT_EQ(load({folder / "main.conf", "--count", "3", "--label", "--two words"}), "ok");
  EXPECT_EQ(count, 3);
  EXPECT_EQ(size, 2048);
  EXPECT_EQ(rules, "1 2 3 4");
  EXPECT_EQ(label, "--two words");
}

TEST_F(ConfigTableTest, ABareSaveOptionMeansNoRules) {
  EXPECT_EQ(load({"--save", "--count 4"}), "ok");
  EXPECT_EQ(rules, "");
  EXPECT_EQ(count, 4);
}

TEST_F(ConfigTableTest, AMistakeNamesItsPlace) {
  write_text(folder / "bad.conf", "count 1\n\ncount 11\n");
  EXPECT_EQ(load({folder / "bad.conf"}),
            "Reading " + folder / "bad.conf" +
                ", at line 3\n>>> 'count 11'\nargument must be between 0 and 10 inclusive");
  write_text(folder / "loop.conf", "include " + folder / "loop.conf");
  EXPECT_TRUE(load({folder / "loop.conf"}).ends_with("in a circle"));
  EXPECT_TRUE(load({folder / "missing.conf"}).ends_with("No such file or directory"));
  EXPECT_TRUE(load({"--size", "9999999999999gb"}).ends_with("must be a memory value"));
}

TEST_F(ConfigTableTest, AFailedChangeLeavesEverySettingAsItWas) {
  EXPECT_EQ(change({{"size", "1k"}, {"count", "7"}}),
            "ERR CONFIG SET failed (possibly related to argument 'count') - seven is taken");
  EXPECT_TRUE(change({{"count", "2"}, {"size", "x"}}).ends_with("memory value"));
  EXPECT_TRUE(change({{"count", "2"}, {"number", "3"}}).ends_with("duplicate parameter"));
  EXPECT_TRUE(change({{"count", "2"}, {"label", "a"}}).ends_with("can't set immutable config"));
  EXPECT_EQ(change({{"label", label}}), change({}));
  EXPECT_EQ(std::tie(count, applied, size), std::tuple(1, 1, 0));
  EXPECT_EQ(change({{"size", "1k"}, {"count", "2"}}), "ok");
  EXPECT_EQ(std::tie(count, applied, size), std::tuple(2, 2, 1000));
}

TEST_F(ConfigTableTest, AnUnknownDirectiveGetsTheNearestAndASecretIsNotShown) {
  std::string password;
  config.add({.name = "password", .value = bind_text(password), .flags = kSecret});
  EXPECT_TRUE(load({"--NUMBRE", "1"}).ends_with("The nearest is 'number'."));
  EXPECT_TRUE(load({"--pasword", "secret"}).contains(">>> 'pasword (redacted)'\n"));
  EXPECT_TRUE(load({"--password\xa0secret"}).contains(">>> 'password\\xa0(redacted)'\n"));
  EXPECT_TRUE(load({"--inclde", "x"}).ends_with("is 'include'."));
  EXPECT_TRUE(load({"--password", "two", "words"}).contains(">>> 'password (redacted)'\n"));
}

TEST_F(ConfigTableTest, IncludeTakesAPatternThatNeedNotMatch) {
  write_text(folder / "b.part", "save 3 4");
  write_text(folder / "a.part", "save 1 2");
  EXPECT_EQ(load({"--include", folder / "*.part", "--include", folder / "*.none"}), "ok");
  EXPECT_EQ(rules, "1 2 3 4");
}

std::string as_utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    for (const int shift : {big_endian ? 8 : 0, big_endian ? 0 : 8})
      bytes += static_cast<char>(unit >> shift);
  }
  return bytes;
}

TEST_F(ConfigTableTest, AFileReadsTheSameHoweverItWasSaved) {
  const std::string saved[] = {
      "\357\273\277count 5\r\nlabel \xc3\xa9\r\n",
      "# caf\xe9\n\tCOUNT\t5 \n\xef\xbb\xbfLabel \xc3\xa9",
      "count 5\rlabel \xc3\xa9\r\x1a",
      as_utf16(u"\ufeffcount 5\r\nlabel \u00e9\r\n", false),
      as_utf16(u"\ufeffcount 5\nlabel \u00e9", true),
      as_utf16(u"count 5\nlabel \u00e9", false),
      as_utf16(u"count 5\nlabel \u00e9", true),
  };
  for (const std::string& bytes : saved) {
    count = 0;
    label.clear();
    write_text(folder / "saved.conf", bytes);
    EXPECT_EQ(load({folder / "saved.conf"}), "ok");
    EXPECT_EQ(std::tie(count, label), std::tuple(5, "\xc3\xa9"));
  }
  EXPECT_EQ(decode_text(as_utf16(u"\ufeffab", false) + 'c').error().message(),
            "it is not valid UTF-16LE at byte 6");
  EXPECT_EQ(decode_text(std::string("ab\nc\0", 5)).error().message(),
            "it is not text: line 2 has a zero byte");
}

TEST_F(ConfigTableTest, ARewriteEditsLinesInPlaceAndAddsTheRestOnce) {
  count = 4;
  size = 2 << 20;
  rules = "1 2 3 4";
  label = "a \"b\"\n";
  const std::string text =
      rewritten_config(config, "  # kept\nNUMBER 2\n\nsave 1 2\nsave 3 4\ncount 3\nwhat 1");
  EXPECT_EQ(text,
            "  # kept\ncount 4\n\nsave 1 2 3 4\n# ??? what 1\n"
            "# Generated by CONFIG REWRITE\nlabel \"a \\\"b\\\"\\n\"\nsize 2mb\n");
  EXPECT_EQ(rewritten_config(config, text), text);
  label.clear();
  EXPECT_EQ(outcome(ConfigLoader(config).load_text(text, "text")), "ok");
  EXPECT_EQ(label, "a \"b\"\n");
}

TEST_F(ConfigTableTest, ADirectiveWritesItsOwnLinesOrKeepsThem) {
  const auto accept = [](auto /*words*/) { return Status(); };
  std::vector<std::string> users = {"a on", "b off", "c on"};
  config.add_directive("user", accept, [&] { return users; });
  config.add_directive("rename", accept);
  const std::string text = rewritten_config(config, "user x\nrename  a b\nUSER y\n");
  EXPECT_EQ(text, "user a on\nrename  a b\nuser b off\n# Generated by CONFIG REWRITE\nuser c on\n");
  users.resize(1);
  EXPECT_EQ(rewritten_config(config, text), "user a on\nrename  a b\n# Generated by CONFIG REWRITE\n");
}

TEST_F(ConfigTableTest, ARewriteOverridesAnIncludedFileOnlyWhereItMust) {
  write_text(folder / "inner.conf", "count 2\nsize 5\nsave 1 2");
  const std::string include = "include " + folder / "inner.conf" + '\n';
  write_text(folder / "main.conf", "count 9\n" + include + "save 3 4");
  ASSERT_EQ(load({folder / "main.conf"}), "ok");
  count = 1;
  EXPECT_EQ(outcome(rewrite_config_file(config)), "ok");
  EXPECT_EQ(read_text(folder / "main.conf"),
            include + "save \"\"\n# Generated by CONFIG REWRITE\ncount 1\nsave 1 2 3 4\n");
}

TEST_F(ConfigTableTest, ARewriteKeepsTheOrderOfLinesAfterTheLastInclude) {
  write_text(folder / "inner.conf", "count 2");
  const std::string text = "include " + folder / "inner.conf" + "\ncount 3\nlabel x\n";
  write_text(folder / "main.conf", text);
  ASSERT_EQ(load({folder / "main.conf"}), "ok");
  EXPECT_EQ(outcome(rewrite_config_file(config)), "ok");
  EXPECT_EQ(read_text(folder / "main.conf"), text);
}

TEST_F(ConfigTableTest, ARewriteKeepsTheFilesLinkAndPermissionsOrChangesNothing) {
  EXPECT_EQ(outcome(rewrite_config_file(config)), "ERR The server is running without a config file");
  write_text(folder / "real.conf", "count 2\n");
  chmod((folder / "real.conf").c_str(), 0640);
  ASSERT_EQ(symlink("real.conf", (folder / "link.conf").c_str()), 0);
  ASSERT_EQ(load({folder / "link.conf", "--count", "3"}), "ok");
  EXPECT_EQ(outcome(rewrite_config_file(config)), "ok");
  EXPECT_EQ(read_text(folder / "real.conf"), "count 3\n");
  struct stat facts{};
  stat((folder / "real.conf").c_str(), &facts);
  EXPECT_EQ(facts.st_mode & ACCESSPERMS, 0640U);

  const std::string damaged("count 3\n\0", 9);
  write_text(folder / "real.conf", damaged);
  EXPECT_TRUE(outcome(rewrite_config_file(config)).starts_with("ERR Rewriting config file: "));
  EXPECT_EQ(read_text(folder / "real.conf"), damaged);
  EXPECT_EQ(files_below(folder.path()).size(), 2U);
}

TEST_F(ConfigTableTest, AMistakeNamesACharacterThatCannotBeSeen) {
  const std::pair<std::string_view, std::string_view> cases[] = {
      {"count\u00a02", "U+00A0 (no-break space) at column 6"},
      {"  count 2\xa0", "U+00A0 (no-break space) at column 10"},
      {"\u200bcount 2", "U+200B (zero-width space) at column 1"},
      {"\u3000# a comment", "U+3000 (ideographic space) at column 1"},
      {"label \u201ctwo words\u201d", "U+201C (typographic quote) at column 7"}};
  for (const auto& [line, named] : cases) {
    write_text(folder / "odd.conf", line);
    const std::string error = load({folder / "odd.conf"});
    EXPECT_TRUE(error.contains(named)) << error;
  }
  EXPECT_TRUE(load({"--count", "2\u00a0"}).contains("no-break space"));
  EXPECT_TRUE(change({{"size", "1\u202fkb"}}).contains("U+202F"));
  write_text(folder / "odd.conf", "count\tcaf\u00e9\r\n");
  EXPECT_FALSE(load({folder / "odd.conf"}).contains("U+"));
}

TEST_F(ConfigTableTest, APatternInAFolderThatCannotBeReadIsAMistake) {
  ASSERT_EQ(symlink("circle", (folder / "circle").c_str()), 0);
  EXPECT_TRUE(load({"--include", folder / "circle/*.conf"}).ends_with("cannot be read"));
}

}  // namespace
}  // namespace dunlin
