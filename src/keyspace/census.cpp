#include "dunlin/keyspace/census.h"

#include <bit>

#include "dunlin/keyspace/key_table.h"

namespace dunlin {

Census::Census(size_t database_count)
    : rows_(database_count),
      keys_(database_count),
      volatile_keys_(database_count),
      key_expiry_(std::bit_ceil(database_count)),
      any_expiry_(std::bit_ceil(database_count)) {}

void Census::record(size_t index, const KeyTable& table) {
  const Row now{.keys = table.size(),
                .volatile_keys = table.volatile_count(),
                .draining_bytes = table.draining_bytes(),
                .key_expiry = table.volatile_count() > 0 ? table.next_deadline() : kNever,
                .any_expiry = std::min(table.next_deadline(), table.next_field_deadline()),
                .is_changed = true};
  const Row before = std::exchange(rows_[index], now);
  keys_.add(index, static_cast<ptrdiff_t>(now.keys - before.keys));
  volatile_keys_.add(index, static_cast<ptrdiff_t>(now.volatile_keys - before.volatile_keys));
  draining_bytes_ += now.draining_bytes - before.draining_bytes;
  if (now.key_expiry != before.key_expiry) key_expiry_.set(index, now.key_expiry);
  if (now.any_expiry != before.any_expiry) any_expiry_.set(index, now.any_expiry);
  if (!before.is_changed) changed_.push_back(index);
}

void Census::pass_first_changed(bool comes_again) {
  assert(!changed_.empty());
  rows_[changed_.front()].is_changed = comes_again;
  if (comes_again) changed_.push_back(changed_.front());
  changed_.pop_front();
}

}  // namespace dunlin
