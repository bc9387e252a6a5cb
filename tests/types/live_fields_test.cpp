#include "dunlin/types/live_fields.h"

#include <gtest/gtest.h>

#include <map>
#include <set>
#include <string>

#include "dunlin/base/compactor.h"

namespace dunlin {
namespace {

using FieldNames = std::multiset<std::string>;

void expect_only_these(const Hash& hash, UnixMillis now, const FieldNames& expected, Random& random) {
  const size_t wanted = 1 + random.below(size_t{1} << random.below(10));
  const LiveFields live(hash, now, wanted);
  const size_t count = std::min(wanted, expected.size());
  ASSERT_EQ(std::min(wanted, live.size()), count);
  ASSERT_LE(live.size(), expected.size());

  FieldNames all;
  live.for_each([&](Element field, Element /*value*/) { all.insert(field.to_string()); });
  ASSERT_EQ(all, expected);
  if (count == 0) return;

  FieldNames sampled;
  live.sample(count, random, [&](Element field, Element /*value*/) { sampled.insert(field.to_string()); });
  ASSERT_EQ(sampled.size(), count);
  ASSERT_TRUE(std::ranges::includes(expected, sampled));
  ASSERT_TRUE(expected.contains(live.random_field(random).to_string()));
  live.draw(random, [&](Element field, Element /*value*/) {
    EXPECT_TRUE(expected.contains(field.to_string()));
    return random.below(4) != 0;
  });
}

TEST(LiveFieldsTest, HidesDueFieldsThroughWritesAndAClockThatJumps) {
  for (const PackedLimits limits :
       {PackedLimits{.max_entries = 0, .max_value = 64}, {.max_entries = 512, .max_value = 64}}) {
    Random random(3);
    Hash hash;
    std::map<std::string, UnixMillis> deadlines;
    UnixMillis now = 0;
    for (int step = 0; step < 6000; ++step) {
      const std::string field = std::to_string(random.below(300));
      if (random.below(8) == 0) {
        hash.remove(field);
        deadlines.erase(field);
      } else {
        hash.set(field, Element(std::string(random.below(40), 'v')), limits);
        deadlines[field] = random.below(40) == 0 ? kNever : static_cast<UnixMillis>(1 + random.below(100));
        hash.set_deadline(field, deadlines[field]);
      }
      if (step % 5 != 0) continue;
      now = random.below(30) == 0 ? static_cast<UnixMillis>(random.below(100)) : now + step % 2;
      Compactor compactor;
      hash.compact(compactor, random.below(64));
      FieldNames expected;
      for (const auto& [name, deadline] : deadlines) {
        if (deadline >= now) expected.insert(name);
      }
      ASSERT_NO_FATAL_FAILURE(expect_only_these(hash, now, expected, random)) << "step " << step;
    }
  }
}

TEST(LiveFieldsTest, PicksAmongManyDueFieldsComeEvenlyFromAnIndex) {
  constexpr PackedLimits kLimits{.max_entries = 0, .max_value = 64};
  Hash hash;
  for (int number = 0; number < 20'000; ++number) {
    hash.set(std::to_string(number), "v", kLimits);
    if (number >= 4) hash.set_deadline(std::to_string(number), 1);
  }
  const size_t without_index = hash.memory_usage(0);
  Random random(4);
  FieldNames picked;
  for (int pick = 0; pick < 4000; ++pick)
    picked.insert(LiveFields(hash, 2, 1).random_field(random).to_string());
  for (const char* field : {"0", "1", "2", "3"})
    EXPECT_NEAR(static_cast<double>(picked.count(field)), 1000, 150);
  const size_t index_bytes = hash.memory_usage(0) - without_index;
  EXPECT_TRUE(index_bytes > 0 && index_bytes < 1024) << index_bytes;

  hash.remove_due(2, SIZE_MAX, [](std::string_view /*field*/) {});
  EXPECT_EQ(LiveFields(hash, 2).size(), 4U);
}

}  // namespace
}  // namespace dunlin
