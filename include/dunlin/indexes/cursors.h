#pragma once

#include <map>
#include <memory>

#include "dunlin/aggregation/pipeline.h"
#include "dunlin/aggregation/source.h"
#include "dunlin/indexes/live_index.h"

namespace dunlin::indexes {

/// An FT.AGGREGATE that has more rows to give.
struct Cursor {
  /// A cursor does not keep its index alive, and is of no use without it.
  std::weak_ptr<LiveIndex> index;
  std::unique_ptr<aggregation::Pipeline> pipeline;
  std::unique_ptr<aggregation::Source> source;
  size_t read_size = 0;
  int64_t timeout_millis = 0;
  int64_t max_idle_millis = 0;
  UnixMillis last_read = 0;

  bool is_stale(UnixMillis now) const { return index.expired() || now - last_read > max_idle_millis; }
};

/// The open cursors of all indexes. Any client may read any, if it may search that index.
class Cursors {
 public:
  /// Its number, which is not 0.
  int64_t add(Cursor cursor);
  /// Null if there is none, or it is stale.
  Cursor* find(int64_t id, UnixMillis now);
  void remove(int64_t id) { open_.erase(id); }
  void remove_stale(UnixMillis now);

  size_t size() const { return open_.size(); }
  size_t count_of(const LiveIndex& index) const;

 private:
  std::map<int64_t, Cursor> open_;
};

}  // namespace dunlin::indexes
