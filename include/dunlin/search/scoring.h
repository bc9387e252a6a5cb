#pragma once

#include <optional>
#include <string_view>

#include "dunlin/search/doc_table.h"

namespace dunlin::search {

enum class Scorer : uint8_t {
  kBm25Std,
  kBm25StdTanh,
  kBm25,
  kTfIdf,
  kTfIdfDocNorm,
  kDisMax,
  kDocScore,
};
/// As SCORER names it, in any letter case.
std::optional<Scorer> parse_scorer(std::string_view name);

/// A scorer's formulas, over the statistics of one index. docs/search.md has them in words.
class Scoring {
 public:
  Scoring(Scorer scorer, size_t doc_count, uint64_t total_length);

  /// The weight of a term that `holders` documents have.
  double rarity(size_t holders) const;
  /// The share of one term.
  double of_term(double rarity, double frequency, const DocFacts& doc) const {
    if (!is_standard()) return of_term_otherwise(rarity, frequency);
    return rarity * frequency * (kSaturation + 1) / (frequency + fixed_part_ + length_part_ * doc.length);
  }
  /// The share of a range or the like, which has no frequency.
  double of_filter() const { return is_standard() ? 0 : of_term_otherwise(1, 1); }

  /// Whether an OR counts only its best part.
  bool takes_best() const { return scorer_ == Scorer::kDisMax; }
  /// Whether the score is divided by how far apart the query's parts stand.
  bool rewards_closeness() const {
    return scorer_ == Scorer::kBm25 || scorer_ == Scorer::kTfIdf || scorer_ == Scorer::kTfIdfDocNorm;
  }
  /// The score, from the sum of the shares.
  double finish(double sum, const DocFacts& doc, double doc_score) const;

 private:
  static constexpr double kSaturation = 1.2;

  bool is_standard() const { return scorer_ <= Scorer::kBm25StdTanh; }
  double of_term_otherwise(double rarity, double frequency) const;

  Scorer scorer_;
  double doc_count_;
  double mean_length_;
  double fixed_part_;
  double length_part_;
};

}  // namespace dunlin::search
