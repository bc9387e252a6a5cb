#include "dunlin/memory/compression/walk.h"

namespace dunlin {

bool KeyWalk::step(const TableSet& tables, Filter is_wanted, Taker take) {
  if (!wanted_keys_.empty()) {
    if (const Entry* entry = tables[table_].find({wanted_keys_.back()})) take(table_, *entry);
    wanted_keys_.pop_back();
    return false;
  }
  if (std::exchange(is_at_end_of_table_, false)) {
    table_ = (table_ + 1) % tables.size();
    return table_ == 0;
  }
  cursor_ = tables[table_].scan(cursor_, [&](const Entry& entry) {
    if (is_wanted(entry)) wanted_keys_.emplace_back(entry.key());
  });
  is_at_end_of_table_ = cursor_ == 0;
  return false;
}

}  // namespace dunlin
