#include "dunlin/pubsub/tracking_table.h"

#include <algorithm>

namespace dunlin {

void TrackingTable::add(HashedKey key, ClientId reader) {
  Row* row = rows_.find(key);
  if (!row) row = &rows_.insert(std::make_unique<Row>(Row{.name = std::string(key.text)}), key.hash);
  const auto place = std::ranges::lower_bound(row->readers, reader);
  if (place != row->readers.end() && *place == reader) return;
  row->readers.insert(place, reader);
  ++reader_count_;
}

std::unique_ptr<TrackingTable::Row> TrackingTable::take(HashedKey key) {
  auto row = rows_.extract(key);
  if (row) reader_count_ -= row->readers.size();
  return row;
}

std::unique_ptr<TrackingTable::Row> TrackingTable::take_any() {
  return take(rows_.random_node(thread_random()).key());
}

}  // namespace dunlin
