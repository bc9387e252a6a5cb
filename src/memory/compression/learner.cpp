#include "dunlin/memory/compression/learner.h"

#include <zdict.h>

#include <cassert>
#include <cmath>
#include <numeric>

#include "dunlin/base/siphash.h"
#include "dunlin/memory/compression/encoder.h"

namespace dunlin {
namespace {

/// A dictionary helps a long value mostly at its start, and the trainer needs many samples.
constexpr size_t kLongestSample = 8 * 1024;
constexpr size_t kWindowBytes = 256 * 1024;
constexpr size_t kLongestGap = 64 << 20;
/// A change of the ratio, either way, that shows other data; and the gain that is worth a dictionary.
constexpr double kTellingChange = 0.10;
constexpr double kWorthwhileGain = 0.05;

/// Empty if the trainer finds too little in the samples, or lacks memory.
std::string train_on(const std::string& samples, std::span<const size_t> sizes) {
  std::string bytes(CompressionDictionary::kMaxSize, '\0');
  const size_t size = ZDICT_trainFromBuffer(bytes.data(), bytes.size(), samples.data(), sizes.data(),
                                            static_cast<unsigned>(sizes.size()));
  bytes.resize(ZDICT_isError(size) != 0 ? 0 : size);
  return bytes;
}

double share_left_by(const DictionaryRef& dictionary, std::string_view samples,
                     std::span<const size_t> sizes) {
  Encoder encoder(dictionary, Encoder::Effort::kThorough);
  size_t at = 0;
  size_t encoded = 0;
  for (const size_t size : sizes) {
    const std::string_view text = samples.substr(std::exchange(at, at + size), size);
    encoded += std::min(size, encoder.encode(text).value_or(text).size());
  }
  return static_cast<double>(encoded) / static_cast<double>(at);
}

}  // namespace

bool DictionaryLearner::sample(std::span<const std::string_view> texts) {
  if (!is_sampling_) return false;
  const size_t before = samples_.size();
  for (const std::string_view text : texts) {
    const std::string_view start = text.substr(0, kLongestSample);
    if (has_enough_samples() || start.empty() || !sample_hashes_.insert(hash_bytes(start)).second) continue;
    if (samples_.size() + start.size() > samples_.capacity())
      samples_.reserve(std::min(2 * samples_.size(), kSampleBytes) + kLongestSample);
    samples_ += start;
    sample_sizes_.push_back(start.size());
  }
  return samples_.size() > before;
}

DictionaryRef DictionaryLearner::learn(DictionaryRef present) {
  assert(has_enough_samples());
  const std::string samples = std::exchange(samples_, {});
  const std::vector<size_t> sizes = std::exchange(sample_sizes_, {});
  sample_hashes_ = decltype(sample_hashes_)();
  is_sampling_ = false;
  bytes_since_trial_ = window_text_bytes_ = window_encoded_bytes_ = 0;

  const auto for_training = std::span(sizes).first(sizes.size() * 4 / 5);
  const auto for_testing = std::span(sizes).subspan(for_training.size());
  const auto unseen = std::string_view(samples).substr(std::reduce(for_training.begin(), for_training.end()));
  const double present_share = share_left_by(present, unseen, for_testing);
  if (const std::string trained = train_on(samples, for_training); !trained.empty()) {
    auto candidate = DictionaryRef::make(trained, ledger_);
    const double share = share_left_by(candidate, unseen, for_testing);
    if (share < present_share - kWorthwhileGain * std::max(present_share, 0.2)) {
      expected_share_ = share;
      gap_ = kLeastGap;
      return candidate;
    }
  }
  expected_share_ = latest_share_ != 0 ? latest_share_ : present_share;
  gap_ = std::min(2 * gap_, kLongestGap);
  return present;
}

void DictionaryLearner::note_outcome(size_t text_bytes, size_t encoded_bytes) {
  bytes_since_trial_ += text_bytes;
  window_text_bytes_ += text_bytes;
  window_encoded_bytes_ += encoded_bytes;
  if (window_text_bytes_ < kWindowBytes) return;
  latest_share_ = static_cast<double>(std::exchange(window_encoded_bytes_, 0)) /
                  static_cast<double>(std::exchange(window_text_bytes_, 0));
  const bool has_moved = std::abs(latest_share_ - expected_share_) > kTellingChange * expected_share_;
  if (bytes_since_trial_ >= (has_moved ? gap_ : kLongestGap)) is_sampling_ = true;
}

size_t DictionaryLearner::memory_usage() const {
  constexpr size_t kBytesPerSample = 32;  // its size, and its place in the set
  return samples_.empty() ? 0 : samples_.capacity() + sample_sizes_.size() * kBytesPerSample;
}

}  // namespace dunlin
