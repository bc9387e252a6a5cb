#include "dunlin/pubsub/tracking_table.h"

#include <algorithm>
#include <cassert>
#include <vector>

#include "dunlin/base/bytes.h"

namespace dunlin {

size_t TrackingTable::Row::size_for(size_t key_size, size_t reader_count) {
  return sizeof(Row) + reader_count * sizeof(ClientId) + key_size;
}

Block<TrackingTable::Row> TrackingTable::Row::make(std::string_view key, std::span<const ClientId> readers,
                                                   size_t room_for) {
  Block<Row> row(new (allocate(size_for(key.size(), room_for))) Row);
  row->key_size_ = key.size() & 0xf'ffff'ffff;
  row->reader_count_ = readers.size() & 0xfff'ffff;
  copy_bytes(key, reinterpret_cast<char*>(std::copy_n(readers.data(), readers.size(), row->first_reader())));
  return row;
}

void TrackingTable::Row::insert_reader(size_t index, ClientId reader) {
  assert(index <= reader_count_ && usable_size(this) >= size_for(key_size_, reader_count_ + size_t{1}));
  ClientId* place = first_reader() + index;
  std::memmove(place + 1, place, (reader_count_ - index) * sizeof(ClientId) + key_size_);
  *place = reader;
  ++reader_count_;
}

size_t TrackingTable::charge_for(std::string_view key) {
  constexpr size_t kSlotAndRounding = 24;
  return Row::size_for(key.size(), 1) + kSlotAndRounding;
}

bool TrackingTable::add(HashedKey key, ClientId reader) {
  if (Row* row = rows_.find(key)) {
    const std::span<const ClientId> readers = row->readers();
    const auto index = static_cast<size_t>(std::ranges::lower_bound(readers, reader) - readers.begin());
    if (index < readers.size() && readers[index] == reader) return false;
    // The allocator's sizes grow by a share of themselves, so a row with many readers seldom moves.
    if (usable_size(row) < Row::size_for(key.text.size(), readers.size() + 1)) {
      Block<Row> larger = Row::make(key.text, readers, readers.size() + 1);
      row = larger.get();
      rows_.replace(std::move(larger), key.hash);
    }
    row->insert_reader(index, reader);
  } else {
    rows_.insert(Row::make(key.text, {&reader, 1}, 1), key.hash);
  }
  ++reader_count_;
  charged_bytes_ += charge_for(key.text);
  return true;
}

Block<TrackingTable::Row> TrackingTable::take(HashedKey key) {
  Block<Row> row = rows_.extract(key);
  if (!row) return row;
  reader_count_ -= row->readers().size();
  charged_bytes_ -= row->readers().size() * charge_for(row->key());
  return row;
}

Block<TrackingTable::Row> TrackingTable::take_any() {
  assert(key_count() > 0);
  return take(rows_.random_node(thread_random()).key());
}

uint64_t TrackingTable::sweep(uint64_t cursor, FunctionRef<bool(ClientId)> is_gone) {
  std::vector<const Row*> stale;
  cursor = rows_.scan(cursor, [&](const Row& row) {
    if (std::ranges::any_of(row.readers(), is_gone)) stale.push_back(&row);
  });
  for (const Row* row : stale) {
    const HashedKey key(row->key());
    const Block<Row> old = take(key);
    for (const ClientId reader : old->readers()) {
      if (!is_gone(reader)) add(key, reader);
    }
  }
  return cursor;
}

}  // namespace dunlin
