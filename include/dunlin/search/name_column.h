#pragma once

#include <string>
#include <string_view>

#include "dunlin/search/column.h"
#include "dunlin/search/packed_bytes.h"

namespace dunlin::search {

/// The names of documents, by number. A block and a pointer for each would outweigh a usual name, so
/// neighbours share one:
///
///     group = size... name...        a byte for each size; 0 also where the name is too long for that
class NameColumn {
 public:
  /// Valid until the next change.
  std::string_view operator[](DocId doc) const;
  /// The empty name takes no memory, and is what every document has at first.
  void set(DocId doc, std::string_view name);

  size_t memory_usage() const { return bytes_ + groups_.memory_usage() + long_names_.memory_usage(); }

 private:
  void set_in_group(DocId doc, std::string_view name);

  Column<PackedBytes> groups_;
  Column<std::string> long_names_;
  /// What the values of both own.
  size_t bytes_ = 0;
};

}  // namespace dunlin::search
