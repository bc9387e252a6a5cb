#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "dunlin/containers/dict.h"
#include "dunlin/types/compressed_hash.h"

namespace dunlin {

/// The lists of field names that hashes share, by their bytes.
///
/// Many hashes have names that no other has, such as IDs, and a list for each would only cost memory. So a
/// list is made when a second key turns up with it. Until then a small table remembers hashes of both.
class NameLists {
 public:
  explicit NameLists(std::shared_ptr<CompressionLedger> ledger) : ledger_(std::move(ledger)) {}

  /// Null if the hash at `key` should keep its names to itself.
  SharedRef<FieldNames> share(std::string_view names, std::string_view key);
  /// Looks at a few hundred lists, and frees those that no hash has. Tells whether that ended a round of all.
  bool sweep();

  size_t memory_usage() const;

 private:
  struct Node : allocator::AllocatedApart {
    explicit Node(SharedRef<FieldNames> list) : names(std::move(list)) {}
    std::string_view key() const { return names->bytes(); }

    SharedRef<FieldNames> names;
  };
  struct Sighting {
    /// Odd, so that an empty place matches no names.
    uint16_t names = 0;
    uint16_t key = 0;
  };

  bool was_seen_at_another_key(uint64_t names_hash, std::string_view key);

  std::shared_ptr<CompressionLedger> ledger_;
  Dict<Node, std::default_delete<Node>> lists_;
  std::vector<Sighting> sightings_;
  uint64_t sweep_cursor_ = 0;
};

}  // namespace dunlin
