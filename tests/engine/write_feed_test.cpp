#include "dunlin/engine/write_feed.h"

#include <gtest/gtest.h>

#include <cstdlib>
#include <string>
#include <vector>

#include "dunlin/base/memory.h"

namespace dunlin {
namespace {

TEST(WriteFeedTest, TheBoundOnLongRepliesDoesNotCutEffects) {
  if (std::getenv("DUNLIN_LARGE_TESTS") == nullptr) GTEST_SKIP() << "It takes 1 GiB: set DUNLIN_LARGE_TESTS";
  WriteFeed feed;
  size_t received = 0;
  Listeners listeners;
  listeners.add(feed.stream(WriteFeed::kToLog), [&](std::string_view piece) { received += piece.size(); });
  const std::string megabyte(1 << 20, 'x');
  const std::vector<std::string_view> many_words(2000, "x");
  const size_t megabytes = 1030 + 4 * used_memory() / megabyte.size();

  feed.add(0, Args(many_words));
  const std::string_view big_effect[] = {"SET", "k", megabyte};
  for (size_t i = 0; i < megabytes; ++i) feed.add(0, Args(big_effect));
  feed.flush();
  EXPECT_GT(received, megabytes * megabyte.size());
}

}  // namespace
}  // namespace dunlin
