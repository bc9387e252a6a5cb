#include <fmt/format.h>

#include "support/command_test.h"

namespace dunlin {
namespace {

class ReclaimerTest : public CommandTest {
 public:
  /// Runs `form` with the numbers from 1 to `count`, and tells whether UNLINK hands the key `k` over then.
  bool frees_later(std::string_view form, int count) {
    for (int i = 1; i <= count; ++i) run(fmt::format(fmt::runtime(form), i));
    EXPECT_REPLY("UNLINK k", "1");
    const bool is_pending = client.info("lazyfree_pending_objects") == "1";
    background.finish_all();
    return is_pending;
  }
};

TEST_F(ReclaimerTest, AStreamCountsWithAllItsParts) {
  EXPECT_FALSE(frees_later("XADD k {} f v", 200));
  EXPECT_TRUE(frees_later("XGROUP CREATE k g{} 0 MKSTREAM", 100));

  run("XGROUP CREATE k g 0 MKSTREAM");
  EXPECT_TRUE(frees_later("XGROUP CREATECONSUMER k g c{}", 100));

  run("XGROUP CREATE k g 0 MKSTREAM");
  for (int i = 0; i < 100; ++i) run("XADD k * f v");
  run("XREADGROUP GROUP g c STREAMS k >");
  EXPECT_TRUE(frees_later("XTRIM k MAXLEN {}", 1));
}

TEST_F(ReclaimerTest, BlocksCountAndNotElements) {
  EXPECT_FALSE(frees_later("SADD k {}", 200));
  EXPECT_TRUE(frees_later("SADD k m{}", 200));
  EXPECT_FALSE(frees_later("RPUSH k {:v>100}", 200));
  EXPECT_TRUE(frees_later("RPUSH k {:v>5000}", 200));
}

TEST_F(ReclaimerTest, FewBlocksCountIfTheyAreLarge) {
  EXPECT_FALSE(frees_later("SETRANGE k 100000 {}", 1));
  EXPECT_TRUE(frees_later("SETRANGE k 5000000 {}", 1));
  EXPECT_TRUE(frees_later("HSET k {0} {0:v>1000000}", 5));
}

}  // namespace
}  // namespace dunlin
