// The members of Database that remove the fields of hashes when their time is up.

#include "dunlin/keyspace/database.h"
#include "dunlin/types/hash.h"

namespace dunlin {

Entry* Database::drop_fields_if_due(Entry& entry, std::span<const std::string_view> fields, size_t stride,
                                    LastFieldEvents events) {
  auto& hash = entry.as<Hash>();
  if (hash.next_deadline() >= expired_before()) return &entry;
  const size_t old_size = hash.size();
  std::vector<std::string> names;
  for (size_t i = 0; i < fields.size(); i += stride) {
    if (!hash.is_due(fields[i], context_.now)) continue;
    dropping_field(entry, fields[i], names);
    hash.remove(fields[i]);
  }
  return hash.size() == old_size ? &entry : dropped_fields(entry, names, events);
}

Entry* Database::drop_due_fields(Entry& entry, size_t limit) {
  auto& hash = entry.as<Hash>();
  if (hash.next_deadline() >= context_.now) return &entry;
  std::vector<std::string> names;
  hash.remove_due(context_.now, limit, [&](std::string_view field) { dropping_field(entry, field, names); });
  return dropped_fields(entry, names, LastFieldEvents::kBoth);
}

void Database::dropping_field(const Entry& entry, std::string_view field, std::vector<std::string>& names) {
  will_change(entry);
  if (wants_fields()) names.emplace_back(field);
  ++context_.stats.expired_fields;
  context_.signals.field_dropped(*this, entry.key(), field);
}

Entry* Database::dropped_fields(Entry& entry, const std::vector<std::string>& names, LastFieldEvents events) {
  const HashedKey key(entry.key());
  edit_table().follow_fields(entry, key.hash);
  if (entry.as<Hash>().is_untidy()) tidy_later(key.text);
  const EntryPtr emptied = entry.as<Hash>().empty() ? take(key) : nullptr;  // `key` views it
  context_.signals.modified(*this, key.text);
  if (!emptied || events != LastFieldEvents::kOnlyDeletion) {
    notify(key.text, EventClass::kHash, "hexpired");
    notify_fields(key.text, "hexpired", std::vector<std::string_view>(names.begin(), names.end()));
  }
  if (!emptied) return &entry;
  if (events != LastFieldEvents::kOnlyExpiry) notify(key.text, EventClass::kGeneric, "del");
  return nullptr;
}

}  // namespace dunlin
