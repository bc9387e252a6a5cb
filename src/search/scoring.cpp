#include "dunlin/search/scoring.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "dunlin/base/text.h"

namespace dunlin::search {

std::optional<Scorer> parse_scorer(std::string_view name) {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"BM25STD", "BM25STD.TANH", "BM25", "TFIDF", "TFIDF.DOCNORM", "DISMAX", "DOCSCORE"});
  for (size_t index = 0; index < kNames.size(); ++index) {
    if (equals_ignoring_case(name, kNames[index])) return static_cast<Scorer>(index);
  }
  return std::nullopt;
}

Scoring::Scoring(Scorer scorer, size_t doc_count, uint64_t total_length)
    : scorer_(scorer),
      doc_count_(static_cast<double>(doc_count)),
      mean_length_(doc_count == 0 ? 0 : static_cast<double>(total_length) / doc_count_),
      fixed_part_(total_length == 0 ? kSaturation : kSaturation * 0.25),
      length_part_(total_length == 0 ? 0 : kSaturation * 0.75 / mean_length_) {}

double Scoring::rarity(size_t holders) const {
  const auto count = static_cast<double>(std::max<size_t>(holders, 1));
  if (is_standard()) return std::log(1 + (doc_count_ - count + 0.5) / (count + 0.5));
  return std::logb(1 + (doc_count_ + 1) / count);
}

double Scoring::of_term_otherwise(double rarity, double frequency) const {
  if (scorer_ == Scorer::kDisMax) return frequency;
  if (scorer_ == Scorer::kBm25)
    return rarity * frequency / (frequency + kSaturation * (1 + mean_length_) / 2);
  return rarity * frequency;
}

double Scoring::finish(double sum, const DocFacts& doc, double doc_score) const {
  constexpr double kTanhStretch = 4;
  switch (scorer_) {
    case Scorer::kBm25StdTanh:
      return std::tanh(sum * doc_score / kTanhStretch);
    case Scorer::kTfIdf:
      return sum * doc_score / doc.max_frequency;
    case Scorer::kTfIdfDocNorm:
      return doc.length == 0 ? 0 : sum * doc_score / doc.length;
    case Scorer::kDisMax:
      return sum;
    case Scorer::kDocScore:
      return doc_score;
    case Scorer::kBm25Std:
    case Scorer::kBm25:
      break;
  }
  return sum * doc_score;
}

}  // namespace dunlin::search
