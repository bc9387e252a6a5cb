#include "dunlin/suggestions/completion.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace dunlin::suggestions {
namespace {

constexpr auto kIsBetter = [](const Completion& a, const Completion& b) {
  return a.score != b.score ? a.score > b.score : a.text < b.text;
};

/// How the letters on the way to a node compare with the prefix.
struct Progress {
  size_t length = 0;
  /// By n, their edit distance from the first n letters of the prefix: a row of Levenshtein's table.
  std::array<uint8_t, kMaxPrefixLength + 1> distances{};
  /// The fewest edits that make the prefix of some start of them.
  uint8_t edits = 0;
  /// No longer text gets by with fewer edits.
  uint8_t least_possible = 0;
};

/// Goes down the most promising child first, and skips those that cannot beat what it has.
class Completer {
 public:
  Completer(std::string_view prefix, size_t max_edits, size_t count) : max_edits_(max_edits), count_(count) {
    while (!prefix.empty()) prefix_.push_back(take_letter(prefix).lowercase);
    assert(prefix_.size() <= kMaxPrefixLength);
  }

  std::vector<Completion> run(const Node& root) {
    Progress start{.edits = static_cast<uint8_t>(prefix_.size())};
    for (size_t n = 0; n <= prefix_.size(); ++n) start.distances[n] = static_cast<uint8_t>(n);
    if (count_ > 0) visit(root, start);
    std::ranges::sort(best_, kIsBetter);
    return std::move(best_);
  }

 private:
  struct Branch {
    const Node* node;
    Progress progress;
    float promise;
  };

  void visit(const Node& node, const Progress& progress) {
    text_ += node.label.view();
    if (node.score && progress.edits <= max_edits_)
      offer(score_of(*node.score, progress.length, progress.edits), node);
    std::vector<Branch> branches;
    for (const Node& child : children_to_try(node, progress)) {
      const Progress below = after(progress, child.label.view());
      if (below.least_possible > max_edits_) continue;
      const float promise = promise_of(child, progress.length + child.least_length, below.least_possible);
      if (can_enter(promise)) branches.push_back({&child, below, promise});
    }
    std::ranges::sort(branches, [](const Branch& a, const Branch& b) {
      return a.promise != b.promise ? a.promise > b.promise : a.node < b.node;
    });
    for (const Branch& branch : branches) {
      if (can_enter(branch.promise)) visit(*branch.node, branch.progress);
    }
    text_.resize(text_.size() - node.label.size());
  }

  std::span<const Node> children_to_try(const Node& node, const Progress& progress) const {
    if (max_edits_ > 0 || progress.length >= prefix_.size()) return node.children;
    return std::ranges::equal_range(node.children, prefix_[progress.length], {},
                                    [](const Node& child) { return child.first.lowercase; });
  }

  Progress after(Progress progress, std::string_view label) const {
    while (!label.empty() && progress.least_possible <= max_edits_) {
      const int32_t letter = take_letter(label).lowercase;
      ++progress.length;
      if (progress.least_possible == progress.edits) continue;
      auto& row = progress.distances;
      uint8_t diagonal = row[0]++;
      uint8_t least = row[0];
      for (size_t n = 1; n <= prefix_.size(); ++n) {
        const int cost =
            std::min({row[n] + 1, row[n - 1] + 1, diagonal + (prefix_[n - 1] == letter ? 0 : 1)});
        diagonal = std::exchange(row[n], static_cast<uint8_t>(cost));
        least = std::min(least, row[n]);
      }
      progress.edits = std::min(progress.edits, row[prefix_.size()]);
      progress.least_possible = std::min(progress.edits, least);
    }
    return progress;
  }

  float score_of(float score, size_t length, size_t edits) const {
    if (edits == 0 && length == prefix_.size()) return 0x1p31F;
    const double difference = std::abs(static_cast<double>(length) - static_cast<double>(prefix_.size()));
    const double for_edits = edits == 0 ? 1 : std::exp(-2 * static_cast<double>(edits));
    return static_cast<float>(score * for_edits / std::sqrt(1 + difference));
  }

  /// No text at or below `node` scores more.
  float promise_of(const Node& node, size_t least_length, size_t least_edits) const {
    if (least_edits == 0 && least_length <= prefix_.size()) return INFINITY;
    // Length and edits bring a negative score nearer to zero.
    return score_of(std::max(node.best_score, 0.0F), std::max(least_length, prefix_.size()), least_edits);
  }

  bool can_enter(float score) const { return best_.size() < count_ || score > best_.front().score; }

  void offer(float score, const Node& node) {
    if (!can_enter(score)) return;
    if (best_.size() == count_) {
      std::ranges::pop_heap(best_, kIsBetter);
      best_.pop_back();
    }
    best_.push_back({text_, score, node.payload.view()});
    std::ranges::push_heap(best_, kIsBetter);
  }

  std::vector<int32_t> prefix_;
  size_t max_edits_;
  size_t count_;
  std::string text_;              ///< Of the node being visited.
  std::vector<Completion> best_;  ///< A heap with the worst on top.
};

}  // namespace

std::vector<Completion> complete(const Dictionary& dictionary, std::string_view prefix, size_t max_edits,
                                 size_t count) {
  return Completer(prefix, max_edits, count).run(dictionary.root());
}

}  // namespace dunlin::suggestions
