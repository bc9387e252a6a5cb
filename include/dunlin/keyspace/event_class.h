#pragma once

#include <cstdint>

namespace dunlin {

/// The classes of `notify-keyspace-events`.
enum class EventClass : uint8_t {
  kString,
  kList,
  kSet,
  kZSet,
  kHash,
  kStream,
  kGeneric,
  kExpired,
  kEvicted,
  kKeyMiss,
  kNewKey,
  kOverwritten,
  kTypeChanged,
  kModule,
};

}  // namespace dunlin
