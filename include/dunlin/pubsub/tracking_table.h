#pragma once

#include <span>
#include <string_view>

#include "dunlin/base/function_ref.h"
#include "dunlin/containers/dict.h"
#include "dunlin/engine/client.h"

namespace dunlin {

/// Which clients may have cached which key name, in any database. It holds ids, so a client that leaves or
/// stops tracking need not be searched for.
class TrackingTable {
 public:
  /// One block: `sizes | readers | key`.
  class alignas(ClientId) Row {
   public:
    /// Sorted, and never empty.
    std::span<const ClientId> readers() const { return {first_reader(), reader_count_}; }
    std::string_view key() const {
      return {reinterpret_cast<const char*>(first_reader() + reader_count_), key_size_};
    }

   private:
    friend class TrackingTable;

    static size_t size_for(size_t key_size, size_t reader_count);
    static Block<Row> make(std::string_view key, std::span<const ClientId> readers, size_t room_for);
    ClientId* first_reader() const { return reinterpret_cast<ClientId*>(const_cast<Row*>(this) + 1); }
    /// Requires room for one more.
    void insert_reader(size_t index, ClientId reader);

    uint64_t key_size_ : 36 = 0;
    uint64_t reader_count_ : 28 = 0;
  };

  /// What a reader is charged for a key: all that the key would take if nobody else read it.
  static size_t charge_for(std::string_view key);

  size_t key_count() const { return rows_.size(); }
  size_t reader_count() const { return reader_count_; }
  /// The sum of all charges.
  size_t charged_bytes() const { return charged_bytes_; }
  bool contains(HashedKey key) const { return rows_.find(key) != nullptr; }

  /// False if it had read the key already.
  bool add(HashedKey key, ClientId reader);
  /// Null if nobody has read the key.
  Block<Row> take(HashedKey key);
  /// Requires a key_count() above 0.
  Block<Row> take_any();
  /// Forgets the readers that have gone from a few keys, and returns the next cursor, as Dict::scan() does.
  uint64_t sweep(uint64_t cursor, FunctionRef<bool(ClientId)> is_gone);

 private:
  Dict<Row> rows_;
  size_t reader_count_ = 0;
  size_t charged_bytes_ = 0;
};

}  // namespace dunlin
