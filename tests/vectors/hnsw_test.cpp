#include <gtest/gtest.h>

#include <algorithm>

#include "dunlin/vectors/hnsw_index.h"
#include "vectors/samples.h"

namespace dunlin::vectors {
namespace {

/// An HNSW index beside an exact one, over points in ten clusters. It is large enough that searches walk.
class HnswTest : public testing::TestWithParam<Metric> {
 protected:
  static constexpr Document kCount = 1500;
  static constexpr size_t kDimension = 8;

  std::string point_in(uint64_t cluster) {
    Random of_cluster(cluster);
    Numbers numbers = exact_numbers(of_cluster, space.type, kDimension);
    for (double& number : numbers) number += static_cast<double>(random.below(6000)) / 1000;
    return *space.encode(numbers);
  }
  void put(Document document, const std::string& blob) {
    for (Index* index : std::initializer_list<Index*>{&hnsw, &exact}) {
      index->remove(document);
      ASSERT_TRUE(index->add(document, blob));
    }
  }
  void fill(Document step) {
    for (Document document = 0; document < kCount; document += step)
      put(document, point_in(document / 2 % 10));
  }

  double recall(const SearchOptions& search, bool by_radius = false) {
    size_t wanted = 0;
    size_t hits = 0;
    for (int round = 0; round < 40; ++round) {
      const std::string query = point_in(round % 10);
      const Found truth = *exact.nearest(query, 10, search);
      const auto found = documents_of(by_radius ? *hnsw.within(query, truth.neighbors.back().distance, search)
                                                : *hnsw.nearest(query, 10, search));
      wanted += truth.neighbors.size();
      for (const Document document : documents_of(truth)) hits += std::ranges::count(found, document);
    }
    return static_cast<double>(hits) / static_cast<double>(wanted);
  }

  void expect_links_to_match_incoming() const {
    const Graph& graph = hnsw.graph();
    int64_t balance = 0;
    for (Slot slot = 0; slot < graph.size(); ++slot) {
      for (size_t level = 0; level < graph.levels(slot); ++level) {
        balance += std::ssize(graph.links(slot, level)) - std::ssize(graph.incoming(slot, level));
        for (const Slot target : graph.links(slot, level))
          ASSERT_EQ(std::ranges::count(graph.incoming(target, level), slot), 1);
      }
    }
    EXPECT_EQ(balance, 0);
  }

  Random random{1};
  Space space{ElementType::kFloat32, kDimension, GetParam()};
  HnswIndex hnsw{
      {.algorithm = Algorithm::kHnsw, .space = space, .m = 8, .ef_construction = 40, .ef_runtime = 20}};
  FlatIndex exact{{.space = space}};
};

INSTANTIATE_TEST_SUITE_P(Each, HnswTest, testing::Values(Metric::kL2, Metric::kCosine),
                         [](const auto& test) { return std::string(name_of(test.param)); });

TEST_P(HnswTest, KeepsItsRecallUnderReplacementAndFilters) {
  fill(1);
  EXPECT_GE(recall({}), 0.95);
  fill(2);
  expect_links_to_match_incoming();
  EXPECT_GE(recall({}), 0.95);
  EXPECT_GE(recall({}, true), 0.95);

  std::vector<Document> all(kCount);
  std::ranges::generate(all, [next = Document{0}]() mutable { return next++; });
  const auto recall_among = [&](auto passes) {
    std::vector<Document> among;
    std::ranges::copy_if(all, std::back_inserter(among), passes);
    return recall({.among = among});
  };
  EXPECT_EQ(recall_among([](Document document) { return document % 100 == 0; }), 1);
  EXPECT_GE(recall_among([](Document document) { return document / 2 % 10 > 1; }), 0.95);
  EXPECT_GE(recall({.accept = [](Document document) { return document % 100 == 0; }}), 0.95);
}

TEST_P(HnswTest, FindsEqualVectorsAndIsNotTrappedByThem) {
  const std::string common = point_in(0);
  for (Document document = 0; document < kCount; ++document)
    put(document, document % 3 == 0 ? common : point_in(document % 10));
  for (Document document = 0; document < kCount; document += 6) put(document, point_in(1));
  expect_links_to_match_incoming();
  EXPECT_EQ(hnsw.within(common, 0, {})->neighbors.size(), kCount / 6);
  EXPECT_EQ(hnsw.nearest(common, 10, {})->neighbors.back().distance, 0);
  EXPECT_GE(recall({.accept = [](Document document) { return document % 6 != 3; }}), 0.95);
}

TEST(HnswOptionsTest, AreRefusedBeyondTheirLimits) {
  const auto accepts = [](auto change) {
    IndexOptions options{.algorithm = Algorithm::kHnsw, .space = {.dimension = 1}};
    change(options);
    return Index::create(options).has_value();
  };
  EXPECT_TRUE(accepts([](IndexOptions& options) { options.m = kMaxM; }));
  EXPECT_FALSE(accepts([](IndexOptions& options) { options.m = 1; }));
  EXPECT_FALSE(accepts([](IndexOptions& options) { options.ef_construction = kMaxEfConstruction + 1; }));
  EXPECT_FALSE(accepts([](IndexOptions& options) { options.ef_runtime = 0; }));
  EXPECT_FALSE(accepts([](IndexOptions& options) { options.epsilon = -1; }));
}

}  // namespace
}  // namespace dunlin::vectors
