#include "dunlin/keyspace/reclaimer.h"

#include "dunlin/keyspace/key_table.h"

namespace dunlin {
namespace {

/// Freeing fewer elements than this is quicker than handing them over.
constexpr size_t kLazyElementCount = 64;

bool is_slow_to_free(const Entry& entry) {
  if (!entry.holds_object() || entry.element_count() <= kLazyElementCount) return false;
  const std::string_view encoding = entry.encoding_name();
  return !encoding.starts_with("listpack") && encoding != "intset";  // those are one block
}

}  // namespace

bool Reclaimer::is_lazy(Removal why) const {
  switch (why) {
    case Removal::kDel:
      return settings.lazy_del;
    case Removal::kSideEffect:
      return settings.lazy_side_effect;
    case Removal::kExpiry:
      return settings.lazy_expiry;
    case Removal::kEviction:
      return settings.lazy_eviction;
    case Removal::kUnlink:
      break;
  }
  return true;
}

void Reclaimer::dispose(EntryPtr entry, Removal why) {
  if (is_lazy(why) && is_slow_to_free(*entry)) free_later(std::move(entry), 1);
}

void Reclaimer::dispose_later(KeyTable table) {
  const size_t values = table.size();
  if (values > 0) free_later(std::make_shared<KeyTable>(std::move(table)), values);
}

void Reclaimer::free_later(std::shared_ptr<void> garbage, size_t values) {
  pending_ += values;
  background_.run([garbage = std::move(garbage)]() mutable { garbage.reset(); },
                  [this, values] {
                    pending_ -= values;
                    freed_ += values;
                  });
}

}  // namespace dunlin
