// Compares the vector indexes with hnswlib and with a plain read, and prints a Markdown table.
// Usage: dunlin-vector-bench VECTORS QUERIES COUNT, where both files hold Fashion-MNIST's images.
// The two sides take turns in short pieces and are timed by the thread's CPU clock, so that noise hits both.

#include <hnswlib/hnswlib.h>

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <numeric>

#include "dunlin/base/function_ref.h"
#include "dunlin/base/number_text.h"
#include "dunlin/base/random.h"
#include "dunlin/vectors/index.h"

namespace dunlin::vectors {
namespace {

constexpr size_t kPixels = 784;
constexpr size_t kNeighbors = 10;
constexpr size_t kJudgedQueries = 500;
constexpr double kWantedRecall = 0.95;
constexpr Space kSpace{ElementType::kFloat32, kPixels, Metric::kL2};

class Images {
 public:
  Images(const char* path, size_t max_count) {
    constexpr size_t kHeaderSize = 16;
    std::ifstream file(path, std::ios::binary);
    file.ignore(kHeaderSize);
    std::array<char, kPixels> image{};
    while (size() < max_count && file.read(image.data(), image.size())) {
      for (const char pixel : image) pixels_.push_back(static_cast<uint8_t>(pixel));
    }
    if (size() < kJudgedQueries) throw std::runtime_error(fmt::format("too few images in {}", path));
  }

  size_t size() const { return pixels_.size() / kPixels; }
  std::string_view operator[](size_t index) const {
    return {reinterpret_cast<const char*>(&pixels_[index * kPixels]), kSpace.blob_size()};
  }
  /// Reads every byte once.
  uint32_t checksum() const {
    uint32_t sum = 0;
    for (const float pixel : pixels_) sum ^= std::bit_cast<uint32_t>(pixel);
    return sum;
  }

 private:
  std::vector<float> pixels_;
};

using Documents = std::vector<Document>;
using Work = FunctionRef<void(size_t item)>;
using Search = FunctionRef<Documents(size_t query, size_t ef)>;

double cpu_micros(size_t begin, size_t end, Work work) {
  const std::clock_t start = std::clock();
  for (size_t item = begin; item < end; ++item) work(item);
  return static_cast<double>(std::clock() - start) * 1e6 / CLOCKS_PER_SEC;
}

void print_race(std::string_view name, size_t items, size_t piece, Work baseline, Work ours) {
  double their_time = 0;
  double our_time = 0;
  for (size_t begin = 0; begin < items; begin += piece) {
    their_time += cpu_micros(begin, std::min(begin + piece, items), baseline);
    our_time += cpu_micros(begin, std::min(begin + piece, items), ours);
  }
  const auto count = static_cast<double>(items);
  fmt::print("| {} | {:.0f} µs | {:.0f} µs | {:.2f}x |\n", name, their_time / count, our_time / count,
             our_time / their_time);
}

Documents nearest_in(const Index& index, std::string_view query, const SearchOptions& search) {
  Documents documents;
  const Found found = index.nearest(query, kNeighbors, search).value();
  for (const Neighbor& neighbor : found.neighbors) documents.push_back(neighbor.document);
  return documents;
}

class Contest {
 public:
  Contest(Images vectors, Images queries) : vectors_(std::move(vectors)), queries_(std::move(queries)) {}

  void run() {
    fmt::print("| {} vectors of Fashion-MNIST | baseline | Dunlin | time against baseline |\n",
               vectors_.size());
    fmt::print("| --- | --- | --- | --- |\n");
    race_flat();
    const size_t ef = race_hnsw();
    fmt::print("\nHNSW takes {} bytes a vector. At ef {}:\n\n", hnsw_->memory_usage() / hnsw_->size(), ef);
    for (const size_t percent : {1, 10, 50}) report_filter(percent, ef);
    report_replacement(ef);
  }

 private:
  std::vector<Documents> exact_answers(const SearchOptions& search) const {
    std::vector<Documents> answers(kJudgedQueries);
    for (size_t query = 0; query < kJudgedQueries; ++query)
      answers[query] = nearest_in(*flat_, queries_[query], search);
    return answers;
  }

  static double recall(const std::vector<Documents>& truth, Search search, size_t ef) {
    size_t hits = 0;
    size_t wanted = 0;
    for (size_t query = 0; query < truth.size(); ++query) {
      wanted += truth[query].size();
      for (const Document document : search(query, ef)) hits += std::ranges::count(truth[query], document);
    }
    return static_cast<double>(hits) / static_cast<double>(wanted);
  }

  size_t least_ef(Search search) const {
    size_t ef = kNeighbors;
    while (recall(truth_, search, ef) < kWantedRecall) ++ef;
    return ef;
  }

  void race_flat() {
    for (Document document = 0; document < vectors_.size(); ++document)
      flat_->add(document, vectors_[document]).value();
    truth_ = exact_answers({});
    volatile uint32_t checksum = 0;
    print_race(
        "FLAT query; a plain read", 100, 5,
        [&](size_t /*query*/) { checksum = checksum + vectors_.checksum(); },
        [&](size_t query) { nearest_in(*flat_, queries_[query], {}); });
  }

  /// Returns the ef at which ours has the wanted recall.
  size_t race_hnsw() {
    hnswlib::L2Space space(kPixels);
    hnswlib::HierarchicalNSW<float> baseline(&space, vectors_.size(), hnsw_->options().m,
                                             hnsw_->options().ef_construction);
    print_race(
        "HNSW insert; hnswlib", vectors_.size(), 1000,
        [&](size_t item) { baseline.addPoint(vectors_[item].data(), item); },
        [&](size_t item) { hnsw_->add(static_cast<Document>(item), vectors_[item]).value(); });

    const auto theirs = [&](size_t query, size_t ef) {
      baseline.setEf(ef);
      Documents documents;
      for (auto found = baseline.searchKnn(queries_[query].data(), kNeighbors); !found.empty(); found.pop())
        documents.push_back(static_cast<Document>(found.top().second));
      return documents;
    };
    const auto ours = [&](size_t query, size_t ef) {
      return nearest_in(*hnsw_, queries_[query], {.ef_runtime = ef});
    };
    const size_t their_ef = least_ef(theirs);
    const size_t our_ef = least_ef(ours);
    print_race(
        fmt::format("HNSW query, ef {}, recall {:.3f}; hnswlib, ef {}, recall {:.3f}", our_ef,
                    recall(truth_, ours, our_ef), their_ef, recall(truth_, theirs, their_ef)),
        queries_.size(), 1000, [&](size_t query) { theirs(query, their_ef); },
        [&](size_t query) { ours(query, our_ef); });
    return our_ef;
  }

  void report_filter(size_t percent, size_t ef) {
    Documents among;
    for (Document document = 0; document < vectors_.size(); ++document) {
      if (random_.below(100) < percent) among.push_back(document);
    }
    report(fmt::format("under a filter that passes {}%", percent), {.among = among, .ef_runtime = ef});
  }

  /// Each of a random half of the documents gets a vector of the others of that half, mirrored left to right.
  void report_replacement(size_t ef) {
    constexpr size_t kWidth = 28;
    Documents replaced;
    for (Document document = 0; document < vectors_.size(); ++document) {
      if (random_.below(2) == 0) replaced.push_back(document);
    }
    double removing = 0;
    for (size_t i = 0; i < replaced.size(); ++i) {
      std::array<float, kPixels> image{};
      std::memcpy(image.data(), vectors_[replaced[replaced.size() - 1 - i]].data(), sizeof image);
      for (size_t row = 0; row < kPixels; row += kWidth)
        std::ranges::reverse(std::span(image).subspan(row, kWidth));
      removing += cpu_micros(i, i + 1, [&](size_t item) { hnsw_->remove(replaced[item]); });
      flat_->remove(replaced[i]);
      for (Index* index : {flat_.get(), hnsw_.get()})
        index->add(replaced[i], {reinterpret_cast<const char*>(image.data()), sizeof image}).value();
    }
    report(fmt::format("after half were replaced, at {:.0f} µs a removal",
                       removing / static_cast<double>(replaced.size())),
           {.ef_runtime = ef});
  }

  void report(std::string_view state, const SearchOptions& search) const {
    const auto ours = [&](size_t query, size_t /*ef*/) {
      return nearest_in(*hnsw_, queries_[query], search);
    };
    const double micros = cpu_micros(0, kJudgedQueries, [&](size_t query) { ours(query, 0); });
    fmt::print("- {}: recall {:.3f}, {:.0f} µs a query\n", state, recall(exact_answers(search), ours, 0),
               micros / kJudgedQueries);
  }

  Images vectors_;
  Images queries_;
  std::unique_ptr<Index> flat_ = Index::create({.space = kSpace}).value();
  std::unique_ptr<Index> hnsw_ = Index::create({.algorithm = Algorithm::kHnsw, .space = kSpace}).value();
  std::vector<Documents> truth_;
  Random random_{1};
};

}  // namespace
}  // namespace dunlin::vectors

int main(int argc, char** argv) try {
  using dunlin::vectors::Images;
  const auto count = argc == 4 ? dunlin::parse_unsigned(argv[3]) : std::nullopt;
  if (!count) throw std::runtime_error("usage: dunlin-vector-bench VECTORS QUERIES COUNT");
  dunlin::vectors::Contest(Images(argv[1], *count), Images(argv[2], SIZE_MAX)).run();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
