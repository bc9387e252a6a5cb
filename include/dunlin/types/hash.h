#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <variant>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/base/element.h"
#include "dunlin/base/function_ref.h"
#include "dunlin/base/random.h"
#include "dunlin/containers/ziplist.h"
#include "dunlin/types/encoding_limits.h"
#include "dunlin/types/value_type.h"

namespace dunlin {

class CompressedHash;
struct MemberHint;
struct TableSurvey;

struct DestroyCompressedHash {
  void operator()(CompressedHash* hash) const;
};
using CompressedHashPtr = std::unique_ptr<CompressedHash, DestroyCompressedHash>;

/// Fields with values: a ZipList of `field, value, ...` while they are few and short, and from then on a
/// Dict. Strings passed in must not view this hash, and no visitor may change it.
///
/// A field may have a deadline; kNever stands for none. A ZipList that needs them holds `field, value,
/// deadline, ...`, the earliest first and with 0 for none. A hash knows no clock: a field that is due counts
/// like any other until it is removed.
///
/// A cold hash may be a CompressedHash. It reads the same, within a DecodingScope, and a change expands it.
class Hash {
 public:
  static constexpr ValueType kType{4};
  /// The latest that an RDB can hold.
  static constexpr UnixMillis kLastDeadline = (int64_t{1} << 48) - 1;
  using Visitor = FunctionRef<void(Element field, Element value)>;
  using TimedVisitor = FunctionRef<void(Element field, Element value, UnixMillis deadline)>;
  /// Given a field's value, if it has one, returns the new value, or nothing to leave the hash as it is.
  using Updater = FunctionRef<std::optional<Element>(std::optional<Element> old)>;

  Hash();
  explicit Hash(CompressedHashPtr compressed);
  /// Takes over stored bytes, and converts them if there are more fields than `limits` allow.
  /// Empty if a field lacks its value or is there twice.
  static std::optional<Hash> adopt(ZipList pairs, const PackedLimits& limits);
  Hash(Hash&& other) noexcept;
  Hash& operator=(Hash&& other) noexcept;
  ~Hash();
  Hash clone() const;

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
  const ZipList* packed() const { return std::get_if<ZipList>(&fields_); }
  /// The same, with deadlines or without.
  const ZipList* list() const { return packed() ? packed() : timed_list(); }
  /// Whether it is packed(), or would be if it were not compressed.
  bool is_list_of_pairs() const;
  const CompressedHash* compressed() const {
    const auto* owner = std::get_if<CompressedHashPtr>(&fields_);
    return owner ? owner->get() : nullptr;
  }
  /// The hash as it was before. Requires compressed().
  Hash expanded() const;

  void prefetch_member(MemberHint& hint) const;
  std::optional<Element> get(std::string_view field) const;
  /// Takes its deadline away, and tells whether the field is new.
  bool set(std::string_view field, Element value, const PackedLimits& limits);
  /// A get() and a set() for the price of one search, which keeps the deadline. Tells whether the field is
  /// new.
  bool update(std::string_view field, const PackedLimits& limits, Updater updater);
  /// Tells whether the field was there.
  bool remove(std::string_view field);

  /// Moves at once to the encoding that `count` fields will need.
  void reserve(size_t count, const PackedLimits& limits);

  void for_each(Visitor visit) const;
  /// As Dict::scan(). A packed hash is visited whole, whatever the cursor.
  uint64_t scan(uint64_t cursor, Visitor visit) const;

  /// Requires !empty().
  Element random_field(Random& random) const;
  /// Visits `count` distinct fields, each choice being equally likely. Requires `count <= size()`.
  void sample(size_t count, Random& random, Visitor visit) const;
  /// Visits random fields, which may repeat, for as long as `visit` returns true. Requires !empty().
  void draw(Random& random, FunctionRef<bool(Element field, Element value)> visit) const;

  /// The earliest deadline of any field.
  UnixMillis next_deadline() const;
  /// Empty if the field is missing.
  std::optional<UnixMillis> deadline_of(std::string_view field) const;
  /// Due are the fields with deadlines before `now`.
  bool is_due(std::string_view field, UnixMillis now) const {
    return next_deadline() < now && deadline_of(field).value_or(kNever) < now;
  }
  size_t count_due(UnixMillis now) const;
  void for_each_timed(TimedVisitor visit) const;
  uint64_t scan_timed(uint64_t cursor, TimedVisitor visit) const;

  /// Moves to an encoding that has room for deadlines.
  void allow_deadlines();
  /// Requires that the field is there. A deadline is brought within 1 and kLastDeadline.
  void set_deadline(std::string_view field, UnixMillis deadline);
  /// Removes up to `limit` due fields, the earliest first, and tells `removing` of each beforehand.
  void remove_due(UnixMillis now, size_t limit, FunctionRef<void(std::string_view field)> removing);

 private:
  friend class CompressedHash;
  friend class LiveFields;
  class Table;
  struct TimedList {
    ZipList triples;
  };

  ZipList& edit_list() {
    return packed() ? std::get<ZipList>(fields_) : std::get<TimedList>(fields_).triples;
  }
  const ZipList* timed_list() const {
    const auto* timed = std::get_if<TimedList>(&fields_);
    return timed ? &timed->triples : nullptr;
  }
  /// The entries of list() that make one field.
  size_t stride() const { return packed() ? 2 : 3; }
  Table* table() const {
    const auto* owner = std::get_if<std::unique_ptr<Table>>(&fields_);
    return owner ? owner->get() : nullptr;
  }
  void expand_if_compressed() {
    if (compressed()) [[unlikely]]
      expand();
  }
  void expand();
  void convert_to_table(size_t capacity);
  void move_in_timed_list(ZipList::Position at, std::string_view field, UnixMillis deadline);
  template <class Produce>
  bool write(std::string_view field, const PackedLimits& limits, bool keeps_deadline, Produce produce);
  template <class Produce>
  bool write_packed(std::string_view field, const PackedLimits& limits, bool keeps_deadline, Produce produce);

  std::variant<ZipList, TimedList, std::unique_ptr<Table>, CompressedHashPtr> fields_;
};

static_assert(sizeof(Hash) <= 16);

}  // namespace dunlin
