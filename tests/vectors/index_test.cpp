#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "dunlin/base/memory.h"
#include "vectors/samples.h"

namespace dunlin::vectors {
namespace {

using Model = std::map<Document, std::vector<Numbers>>;

double plain_distance(Metric metric, const Numbers& a, const Numbers& b) {
  double ab = 0;
  double aa = 0;
  double bb = 0;
  for (size_t i = 0; i < a.size(); ++i) {
    ab += a[i] * b[i];
    aa += a[i] * a[i];
    bb += b[i] * b[i];
  }
  if (metric == Metric::kL2) return aa - 2 * ab + bb;
  return 1 - (metric == Metric::kCosine ? ab / std::sqrt(aa * bb) : ab);
}

void write_at_random(Random& random, Index& index, Model& model) {
  const Space& space = index.options().space;
  const auto pick = [&] {
    return static_cast<Document>(random.below(40) * (random.below(2) ? 1 : 100'000'007));
  };
  const Document document = pick();
  if (const uint64_t kind = random.below(8); kind < 5) {
    const bool repeats = kind == 0 && !model.empty();
    const Numbers numbers =
        repeats ? model.begin()->second[0] : exact_numbers(random, space.type, space.dimension);
    ASSERT_TRUE(index.add(document, *space.encode(numbers)));
    model[document].push_back(numbers);
    ASSERT_EQ(index.holds(document, *space.encode(numbers)), model[document].size() == 1);
  } else if (kind < 7) {
    index.remove(document);
    model.erase(document);
  } else if (const Document to = pick(); !model.contains(to)) {
    index.renumber(document, to);
    if (auto node = model.extract(document)) model[to] = node.mapped();
  }
  ASSERT_EQ(index.contains(document), model.contains(document));
}

void expect_same_as_model(Random& random, const Index& index, const Model& model) {
  const Space& space = index.options().space;
  const Numbers query = exact_numbers(random, space.type, space.dimension);
  std::vector<Document> among;
  std::map<Document, double> expected;
  std::vector<double> distances;
  const bool filters = random.below(2) == 0;
  for (const auto& [document, vectors] : model) {
    if (filters && random.below(3) == 0) continue;
    among.push_back(document);
    if (document % 7 == 0) continue;
    double least = INFINITY;
    for (const Numbers& vector : vectors)
      least = std::min(least, plain_distance(space.metric, query, vector));
    distances.push_back(expected[document] = least);
  }
  std::ranges::sort(distances);
  SearchOptions search{.accept = [](Document document) { return document % 7 != 0; }};
  if (filters) search.among = among;

  const size_t k = random.below(12);
  const Found found = *index.nearest(*space.encode(query), k, search);
  ASSERT_EQ(found.neighbors.size(), std::min(k, distances.size()));
  for (size_t i = 0; i < found.neighbors.size(); ++i) {
    ASSERT_NEAR(found.neighbors[i].distance, distances[i], 1e-6);
    ASSERT_NEAR(found.neighbors[i].distance, expected.at(found.neighbors[i].document), 1e-6);
  }
  if (found.neighbors.empty()) return;
  Found inside = *index.within(*space.encode(query), found.neighbors.back().distance, search);
  ASSERT_EQ(inside.neighbors.back().distance, found.neighbors.back().distance);
  inside.neighbors.resize(found.neighbors.size());
  ASSERT_EQ(inside.neighbors, found.neighbors);
}

class VectorIndexTest : public testing::TestWithParam<Algorithm> {
 protected:
  static std::unique_ptr<Index> make(Space space) {
    return *Index::create({.algorithm = GetParam(), .space = space, .m = 4, .ef_construction = 8});
  }
  Random random{1};
};

INSTANTIATE_TEST_SUITE_P(Each, VectorIndexTest, testing::Values(Algorithm::kFlat, Algorithm::kHnsw),
                         [](const auto& test) { return test.param == Algorithm::kFlat ? "Flat" : "Hnsw"; });

TEST_P(VectorIndexTest, AgreesWithAModelUnderRandomWrites) {
  for (const ElementType type : kAllElementTypes) {
    for (const Metric metric : {Metric::kL2, Metric::kInnerProduct, Metric::kCosine}) {
      SCOPED_TRACE(fmt::format("{} {}", name_of(type), name_of(metric)));
      const auto index = make({type, 3 + random.below(20), metric});
      Model model;
      for (int step = 0; step < 200 && !HasFailure(); ++step) {
        write_at_random(random, *index, model);
        if (step % 5 == 0) expect_same_as_model(random, *index, model);
      }
    }
  }
}

TEST_P(VectorIndexTest, CountsItsMemoryAndGivesItBack) {
  const Space space{ElementType::kFloat64, 128};
  const auto index = make(space);
  const auto start = static_cast<double>(used_memory());
  const auto allocated = [&] { return static_cast<double>(used_memory()) - start; };
  for (Document document = 0; document < 2000; ++document)
    ASSERT_TRUE(index->add(document, *space.encode(exact_numbers(random, space.type, space.dimension))));
  const auto full = static_cast<double>(index->memory_usage());
  EXPECT_NEAR(full, allocated(), full / 50);
  for (Document document = 0; document < 2000; ++document) {
    if (document % 10 != 0) index->remove(document);
  }
  EXPECT_LT(allocated(), full / 3);
  EXPECT_NEAR(static_cast<double>(index->memory_usage()), allocated(), full / 50);
  for (Document document = 0; document < 2000; document += 10) index->remove(document);
  EXPECT_LT(index->memory_usage(), 4096);
  EXPECT_LT(allocated(), 4096);
}

TEST_P(VectorIndexTest, StopsWhenItsTimeIsSpent) {
  const Space space{ElementType::kFloat32, 4};
  const auto index = make(space);
  const auto blob = [&] { return *space.encode(exact_numbers(random, space.type, 4)); };
  for (Document document = 0; document < 500; ++document) ASSERT_TRUE(index->add(document, blob()));
  const TimeBudget spent(0);
  EXPECT_TRUE(index->nearest(blob(), 5, {.budget = &spent})->timed_out);
  EXPECT_TRUE(index->within(blob(), 1e9, {.budget = &spent})->timed_out);
  EXPECT_FALSE(index->nearest(blob(), 5, {})->timed_out);
  EXPECT_EQ(index->nearest(blob(), SIZE_MAX, {})->neighbors.size(), 500);
  EXPECT_EQ(index->within(blob(), INFINITY, {})->neighbors.size(), 500);
}

TEST_P(VectorIndexTest, OrdersZeroAndOverflowingVectors) {
  const Space cosine{ElementType::kFloat32, 2, Metric::kCosine};
  const auto angles = make(cosine);
  ASSERT_TRUE(angles->add(1, *cosine.encode(Numbers{0, 0})));
  ASSERT_TRUE(angles->add(2, *cosine.encode(Numbers{0.1, 0.7})));
  EXPECT_EQ(angles->nearest(*cosine.encode(Numbers{0.1, 0.7}), 2, {})->neighbors,
            (std::vector<Neighbor>{{2, 0}, {1, 1}}));

  const Space inner{ElementType::kFloat32, 2, Metric::kInnerProduct};
  const auto products = make(inner);
  ASSERT_TRUE(products->add(1, *inner.encode(Numbers{3e38, -3e38})));
  ASSERT_TRUE(products->add(2, *inner.encode(Numbers{0, 0})));
  EXPECT_EQ(products->nearest(*inner.encode(Numbers{3e38, 3e38}), 2, {})->neighbors,
            (std::vector<Neighbor>{{2, 1}, {1, INFINITY}}));
}

TEST_P(VectorIndexTest, RefusesBadBlobsAndSizes) {
  const auto index = make({ElementType::kFloat32, 1});
  EXPECT_FALSE(index->add(1, "abc"));
  EXPECT_FALSE(index->add(1, "\xff\xff\xff\xff"));
  EXPECT_FALSE(index->nearest("abc", 1, {}));
  EXPECT_FALSE(index->within("abcde", 1, {}));
  EXPECT_EQ(index->size(), 0);
  EXPECT_FALSE(Index::create({.algorithm = GetParam(), .space = {.dimension = 0}}));
  EXPECT_FALSE(Index::create({.algorithm = GetParam(), .space = {.dimension = kMaxDimension + 1}}));
}

}  // namespace
}  // namespace dunlin::vectors
