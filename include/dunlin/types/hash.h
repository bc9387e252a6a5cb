#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <variant>

#include "dunlin/base/element.h"
#include "dunlin/base/function_ref.h"
#include "dunlin/base/random.h"
#include "dunlin/containers/ziplist.h"
#include "dunlin/types/encoding_limits.h"
#include "dunlin/types/value_type.h"

namespace dunlin {

/// Fields with values: a ZipList of `field, value, ...` while they are few and short, and from then on a
/// Dict. Strings passed in must not view this hash, and no visitor may change it.
class Hash {
 public:
  static constexpr ValueType kType = ValueType::kHash;
  using Visitor = FunctionRef<void(Element field, Element value)>;
  /// Given a field's value, if it has one, returns the new value, or nothing to leave the hash as it is.
  using Updater = FunctionRef<std::optional<Element>(std::optional<Element> old)>;

  Hash();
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
  /// The stored form; null in the other encoding.
  const ZipList* packed() const { return std::get_if<ZipList>(&pairs_); }

  std::optional<Element> get(std::string_view field) const;
  /// Tells whether the field is new.
  bool set(std::string_view field, Element value, const PackedLimits& limits);
  /// A get() and a set() for the price of one search. Tells whether it added the field.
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

 private:
  class Table;

  Table* table() const;
  void convert_to_table(size_t capacity);
  template <class Produce>
  bool write(std::string_view field, const PackedLimits& limits, Produce produce);
  template <class Produce>
  bool write_packed(std::string_view field, const PackedLimits& limits, Produce produce);

  std::variant<ZipList, std::unique_ptr<Table>> pairs_;
};

static_assert(sizeof(Hash) <= 16);

}  // namespace dunlin
