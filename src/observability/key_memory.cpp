#include "dunlin/observability/key_memory.h"

#include <bit>

#include "dunlin/config/config.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/types/string.h"

namespace dunlin {
namespace {

bool has_memory_histogram(const Entry& entry) {
  return !entry.is<String>() && std::to_underlying(entry.type()) < SizeHistograms::kTypes;
}

}  // namespace

KeyMemory::KeyMemory(const Parts& parts)
    : on_change_(parts.keyspace.signals.entry_change,
                 [this](Database& db, const Entry& entry, Moment moment) {
                   if (!has_memory_histogram(entry)) return;
                   moment == Moment::kBefore ? forget(db, entry) : learn(db, entry);
                 }),
      on_replaced_(parts.keyspace.signals.replaced, [this](Database& db) { start_over(db); }) {
  Binding flag = bind_flag(is_wanted_);
  // Catching up with the keys that are there would stall the server.
  flag.parse = [this, parse = flag.parse](std::string_view text) -> Status {
    DUNLIN_TRY(parse(text));
    if (is_wanted_ && has_started_ && !on_change_.active())
      return Error("memory tracking cannot be enabled at runtime");
    return {};
  };
  const auto apply = [this]() -> Status {
    apply_setting();
    return {};
  };
  parts.config.add(
      {.name = "key-memory-histograms",
       .value = std::move(flag),
       .flags = kIrreversible,
       .on_change = apply,
       .summary = "Add the memory of collections to INFO keysizes. Only a start can turn it on."});
  listeners_.add(parts.events.starting, apply, StartOrder::kFeatures);
}

void KeyMemory::apply_setting() {
  has_started_ = true;
  on_change_.set_active(is_wanted_);
  on_replaced_.set_active(is_wanted_);
  if (!is_wanted_) databases_.clear();
}

KeyMemory::Histogram KeyMemory::histogram(const Database& db, ValueType type) const {
  const auto known = databases_.find(db.index());
  if (known == databases_.end() || !known->second.histograms.contains(type)) return {};
  return known->second.histograms.at(type);
}

void KeyMemory::learn(const Database& db, const Entry& entry) {
  constexpr size_t kSamples = 5;  // as MEMORY USAGE
  OfDatabase& known = databases_[db.index()];
  const auto bin = static_cast<uint8_t>(std::bit_width(entry.memory_usage(kSamples)));
  if (known.bins.emplace(hash_bytes(entry.key()), bin).second) ++known.histograms[entry.type()][bin];
}

void KeyMemory::forget(const Database& db, const Entry& entry) {
  OfDatabase& known = databases_[db.index()];
  const auto key = known.bins.extract(hash_bytes(entry.key()));
  Histogram& counts = known.histograms[entry.type()];
  if (key && --counts[key.mapped()] == 0) counts.erase(key.mapped());
}

void KeyMemory::start_over(const Database& db) {
  databases_.erase(db.index());
  db.table().for_each([&](const Entry& entry) {
    if (has_memory_histogram(entry)) learn(db, entry);
  });
}

}  // namespace dunlin
