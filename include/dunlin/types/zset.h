#pragma once

#include <cassert>
#include <memory>
#include <optional>
#include <string_view>
#include <variant>
#include <vector>

#include "dunlin/base/random.h"
#include "dunlin/types/encoding_limits.h"
#include "dunlin/types/value_type.h"
#include "dunlin/types/zset_indexed.h"
#include "dunlin/types/zset_packed.h"
#include "dunlin/types/zset_range.h"

namespace dunlin {

struct MemberHint;
struct TableSurvey;

/// A sorted set: distinct members, ordered by score and then by their bytes. No score is NaN.
/// It starts packed ("listpack") and, once past the limits, stays indexed ("skiplist").
class ZSet {
 public:
  static constexpr ValueType kType{3};

  /// The options of ZADD.
  struct AddRules {
    bool only_new = false;
    bool only_existing = false;
    /// These two hold back updates, never additions.
    bool only_greater = false;
    bool only_less = false;
    bool increment = false;
  };

  enum class Outcome : uint8_t { kAdded, kUpdated, kSameScore, kHeldBack, kNotANumber };

  struct AddResult {
    Outcome outcome;
    /// The member's score now, unless the change was held back or not a number.
    double score = 0;
  };

  /// Makes a whole set, packed if that fits. Input that is sorted, either way, takes linear time.
  class Builder {
   public:
    /// Room for `expected_size` members is allocated at once.
    explicit Builder(size_t expected_size);
    /// False if `member` is already there.
    bool add(Element member, double score);
    ZSet finish(PackedLimits limits) &&;

   private:
    std::unique_ptr<IndexedZSet> set_;
    IndexedZSet::Loader loader_;
    size_t longest_member_ = 0;
    size_t member_bytes_ = 0;
  };

  ZSet() = default;
  /// Adopts member, score pairs from outside. Empty if a score is missing or bad, or a member repeats.
  static std::optional<ZSet> from_ziplist(ZipList pairs, PackedLimits limits);
  ZSet clone() const;

  size_t size() const;
  bool empty() const { return size() == 0; }
  std::string_view encoding_name() const { return packed() ? "listpack" : "skiplist"; }
  size_t memory_usage(size_t samples) const;
  uint64_t compact(Compactor& compactor, uint64_t cursor);
  bool is_untidy() const;
  bool tidy(size_t buckets);
  /// Empty in an encoding that has no Dict.
  std::vector<TableSurvey> survey() const;
  /// Null unless the set is packed.
  const ZipList* ziplist() const { return packed() ? &packed()->pairs() : nullptr; }

  void prefetch_member(MemberHint& hint) const;
  std::optional<double> score(std::string_view member) const;
  std::optional<RankedScore> rank(std::string_view member) const;
  RankRange all() const { return {.first = 0, .count = size()}; }
  RankRange ranks_of(const ScoreRange& range, NeededRanks needed = {}) const;
  RankRange ranks_of(const LexRange& range, NeededRanks needed = {}) const;

  /// Requires that `ranks` lie within all().
  void visit(RankRange ranks, Order order, ScoredVisitor visit) const;
  /// The same in ascending order, until `visit` returns false.
  void visit_while(RankRange ranks, StoppingScoredVisitor visit) const;
  void for_each(ScoredVisitor visitor) const { visit(all(), Order::kAscending, visitor); }
  /// One step of a scan, as in Dict. A packed set is visited whole.
  uint64_t scan(uint64_t cursor, ScoredVisitor visit) const;
  /// Visits `count` distinct members, each choice being equally likely. Requires `count <= size()`.
  void sample(size_t count, Random& random, ScoredVisitor visitor) const;
  /// Visits random members, which may repeat, for as long as `visit` returns true. Requires !empty().
  void draw(Random& random, FunctionRef<bool(Element member, double score)> visit) const;

  /// Leaves the packed encoding now if `count` members would not fit it.
  void reserve(size_t count, PackedLimits limits);
  AddResult add(std::string_view member, double score, AddRules rules, PackedLimits limits);
  bool erase(std::string_view member);
  /// Requires that `ranks` lie within all().
  void erase(RankRange ranks);

 private:
  using Encoding = std::variant<PackedZSet, std::unique_ptr<IndexedZSet>>;

  explicit ZSet(Encoding encoding) : encoding_(std::move(encoding)) {}

  const PackedZSet* packed() const { return std::get_if<0>(&encoding_); }
  PackedZSet* packed() { return std::get_if<0>(&encoding_); }
  /// Requires !packed().
  IndexedZSet& indexed() const {
    assert(!packed());
    return **std::get_if<1>(&encoding_);
  }
  /// Returns `action(encoding)` for the encoding in use.
  template <class Action>
  auto read(Action action) const;
  std::unique_ptr<IndexedZSet> indexed_copy(size_t capacity) const;

  Encoding encoding_;
};

static_assert(sizeof(ZSet) == 16);

}  // namespace dunlin
