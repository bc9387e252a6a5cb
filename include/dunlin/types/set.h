#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <variant>
#include <vector>

#include "dunlin/base/element.h"
#include "dunlin/base/function_ref.h"
#include "dunlin/base/random.h"
#include "dunlin/containers/intset.h"
#include "dunlin/containers/ziplist.h"
#include "dunlin/types/encoding_limits.h"
#include "dunlin/types/value_type.h"

namespace dunlin {

struct MemberHint;
struct TableSurvey;

/// Distinct strings: an IntSet while they are a few integers, a ZipList while they are few and short, and
/// otherwise a Dict. Members passed in must not view this set, and no visitor may change it.
class Set {
 public:
  static constexpr ValueType kType{2};
  using Visitor = FunctionRef<void(Element member)>;

  /// Allocates nothing.
  Set();
  /// Empty and already a ZipList, where integers keep their order of arrival too.
  static Set make_packed();
  /// Both take over stored bytes, and convert them if there are more members than `limits` allow.
  static Set adopt(IntSet members, const SetLimits& limits);
  /// Empty if a member is there twice.
  static std::optional<Set> adopt(ZipList members, const SetLimits& limits);
  Set(Set&& other) noexcept;
  Set& operator=(Set&& other) noexcept;
  ~Set();
  Set clone() const;

  size_t size() const;
  bool empty() const { return size() == 0; }
  std::string_view encoding_name() const;
  size_t memory_usage(size_t samples) const;
  uint64_t compact(Compactor& compactor, uint64_t cursor);
  bool is_untidy() const;
  bool tidy(size_t buckets);
  /// Empty in an encoding that has no Dict.
  std::vector<TableSurvey> survey() const;
  /// The stored form; null in the other encodings.
  const IntSet* integers() const { return std::get_if<IntSet>(&members_); }
  const ZipList* packed() const { return std::get_if<ZipList>(&members_); }

  void prefetch_member(MemberHint& hint) const;
  bool contains(Element member) const;
  /// Both tell whether the set changed.
  bool add(Element member, const SetLimits& limits);
  bool remove(Element member);

  /// Moves at once to the encoding that `count` members will need, of which `first` is the next to be added.
  void reserve(size_t count, Element first, const SetLimits& limits);
  /// Goes back to an IntSet if the members allow it. Nothing else ever does.
  void pack_integers(const SetLimits& limits);

  void for_each(Visitor visit) const;
  /// Stops once `visit` returns false. On a Dict it is slower than for_each().
  void for_each_while(FunctionRef<bool(Element member)> visit) const;
  /// As Dict::scan(). A set that is no Dict is visited whole, whatever the cursor.
  uint64_t scan(uint64_t cursor, Visitor visit) const;

  /// Requires !empty().
  Element random_member(Random& random) const;
  /// Visits `count` distinct members, each choice being equally likely. Requires `count <= size()`.
  void sample(size_t count, Random& random, Visitor visit) const;
  /// Visits random members, which may repeat, for as long as `visit` returns true. Requires !empty().
  void draw(Random& random, FunctionRef<bool(Element member)> visit) const;
  /// Like sample(), and removes each member after its visit.
  void pop(size_t count, Random& random, const SetLimits& limits, Visitor visit);

 private:
  class Table;

  Table* table() const;
  void convert_to_packed();
  void convert_to_table(size_t capacity);
  void pop_one(Random& random, Visitor visit);

  std::variant<IntSet, ZipList, std::unique_ptr<Table>> members_;
};

static_assert(sizeof(Set) <= 16);

}  // namespace dunlin
