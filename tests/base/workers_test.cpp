#include "dunlin/base/workers.h"

#include <gtest/gtest.h>

#include <future>

#include "support/process.h"

namespace dunlin {
namespace {

TEST(WorkersTest, ASyncRunsWhileEveryOtherLaneIsStuck) {
  std::promise<void> release;
  const std::shared_future<void> released = release.get_future();
  Workers workers([] {});
  ASSERT_TRUE(workers.start());
  for (int i = 0; i < 8; ++i) {
    for (const Lane lane : {Lane::kFreeing, Lane::kClosing, Lane::kResolving})
      workers.add(lane, [released] { released.wait(); }, {});
  }
  bool is_synced = false;
  workers.add(Lane::kSyncing, [] {}, [&] { is_synced = true; });
  EXPECT_TRUE(eventually([&] {
    workers.deliver();
    return is_synced;
  }));
  release.set_value();
}

TEST(WorkersTest, TheJobsOfALaneRunAndEndInOrderEvenIfAddedBeforeTheStart) {
  std::vector<int> expected;
  std::vector<int> worked;
  std::vector<int> ended;
  Workers workers([] {});
  for (int job = 0; job < 200; ++job) {
    expected.push_back(job);
    if (job == 100) {
      ASSERT_TRUE(workers.start());
    }
    workers.add(Lane::kFreeing, [&, job] { worked.push_back(job); }, [&, job] { ended.push_back(job); });
  }
  ASSERT_TRUE(eventually([&] {
    workers.deliver();
    return ended.size() == expected.size();
  }));
  EXPECT_EQ(worked, expected);
  EXPECT_EQ(ended, expected);
}

}  // namespace
}  // namespace dunlin
