#include "dunlin/keyspace/value_kind.h"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

namespace dunlin {
namespace {

std::array<const ValueKind*, UINT8_MAX + 1> kinds_by_rdb_type{};

}  // namespace

constinit std::array<ValueKind, kMaxValueTypes> detail::value_kinds{};

void declare_value_kind(const ValueKind& kind) {
  ValueKind& row = detail::value_kinds.at(std::to_underlying(kind.type));
  if (row.name == kind.name) return;
  if (!row.name.empty() || std::ranges::any_of(kind.rdb_types, kind_stored_as))
    throw std::logic_error(
        fmt::format("The value type '{}' has the tag or an RDB type of another", kind.name));
  row = kind;
  if (kind.event_class == EventClass::kModule) return;
  for (const rdb::Type form : kind.rdb_types) kinds_by_rdb_type[static_cast<uint8_t>(form)] = &row;
}

const ValueKind* kind_stored_as(rdb::Type form) { return kinds_by_rdb_type[static_cast<uint8_t>(form)]; }

const ValueKind* module_kind_named(std::string_view name) {
  const auto* found = std::ranges::find(detail::value_kinds, name, &ValueKind::name);
  return found != detail::value_kinds.end() && found->event_class == EventClass::kModule ? found : nullptr;
}

}  // namespace dunlin
