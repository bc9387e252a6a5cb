#include "dunlin/commands/random_picks.h"

#include <cstdlib>
#include <memory>
#include <string>

namespace dunlin {
namespace {

/// `count` random ones of the strings that lie between neighbouring `bounds` in `choices`.
class RandomDraws final : public LazyBytes {
 public:
  RandomDraws(std::string choices, std::vector<size_t> bounds, size_t count)
      : choices_(std::move(choices)),
        bounds_(std::move(bounds)),
        mean_size_(choices_.size() / (bounds_.size() - 1)),
        left_(count) {}

  size_t expected_rest() const override {
    constexpr size_t kMoreThanAnyLimit = SIZE_MAX / 4;
    return std::min(left_, kMoreThanAnyLimit / mean_size_) * mean_size_;
  }

  std::string_view next_piece() override {
    constexpr size_t kPieceBytes = 128 * 1024;
    Random& random = thread_random();
    piece_.clear();
    for (; left_ > 0 && piece_.size() < kPieceBytes; --left_) {
      const size_t index = random.below(bounds_.size() - 1);
      piece_.append(&choices_[bounds_[index]], bounds_[index + 1] - bounds_[index]);
    }
    return piece_;
  }

 private:
  std::string choices_;
  std::vector<size_t> bounds_;
  size_t mean_size_;
  size_t left_;
  std::string piece_;
};

}  // namespace

Reply RandomPicks::Choices::add() {
  starts_.push_back(encoded_.size());
  return {encoded_, reply_.is_resp3() ? Protocol::kResp3 : Protocol::kResp2};
}

Replied RandomPicks::Choices::reply_draws(size_t count) && {
  constexpr size_t kMostCopiedAtOnce = 8 * 1024;
  starts_.push_back(encoded_.size());
  auto draws = std::make_unique<RandomDraws>(encoded_.take(), std::move(starts_), count);
  while (draws->expected_rest() <= kMostCopiedAtOnce) {
    if (draws->expected_rest() == 0) return {};
    reply_.raw(draws->next_piece());
  }
  return reply_.raw(std::move(draws));
}

Result<RandomPicks> RandomPicks::parse(const Call& call, std::string_view keyword) {
  const bool with_values = call.size() > 3;
  if (with_values && keyword.empty()) return errors::kSyntax;
  const auto count = DUNLIN_TRY(call.integer_between(2, -INT64_MAX, INT64_MAX));
  if (with_values && (call.size() > 4 || !call.is(3, keyword))) return errors::kSyntax;
  if (with_values && std::abs(count) > INT64_MAX / 2) return Error("ERR value is out of range");
  return RandomPicks(count, with_values);
}

}  // namespace dunlin
