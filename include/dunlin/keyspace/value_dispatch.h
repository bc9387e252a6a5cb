#pragma once

#include <utility>

#include "dunlin/keyspace/entry.h"
#include "dunlin/types/hash.h"
#include "dunlin/types/list.h"
#include "dunlin/types/set.h"
#include "dunlin/types/stream.h"
#include "dunlin/types/string.h"
#include "dunlin/types/zset.h"

namespace dunlin {

/// Calls `visit` with the entry's value as its own type. Requires `entry.holds_object()`.
template <class AnyEntry, class Visit>
decltype(auto) visit_value(AnyEntry& entry, Visit visit) {
  switch (entry.type()) {
    case ValueType::kHash:
      return visit(entry.template as<Hash>());
    case ValueType::kList:
      return visit(entry.template as<List>());
    case ValueType::kSet:
      return visit(entry.template as<Set>());
    case ValueType::kZSet:
      return visit(entry.template as<ZSet>());
    case ValueType::kStream:
      return visit(entry.template as<Stream>());
    case ValueType::kString:
      break;
  }
  return visit(entry.template as<String>());
}

}  // namespace dunlin
