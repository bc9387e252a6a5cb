// DEBUG DIGEST and DEBUG DIGEST-VALUE.

#include "dunlin/admin/debug_data.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/data_digest.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

/// Tells that there is an expiry time, but not which.
void digest_entry(DataDigest& digest, const Entry& entry) {
  entry.kind().digest(digest, entry);
  if (entry.has_deadline()) digest.add_unordered("!!expire!!");
}

Status debug_digest(Call& call) {
  DataDigest all;
  for (const Database& db : call.keyspace()) {
    if (db.table().empty()) continue;
    all.add_code(db.index());
    db.table().for_each([&all](const Entry& entry) {
      DataDigest one;
      one.add(entry.key());
      digest_entry(one, entry);
      all.add_unordered(one.view());
    });
  }
  return call.reply().simple(all.hex());
}

Status debug_digest_value(Call& call) {
  call.reply().array(call.size() - 2);
  for (size_t i = 2; i < call.size(); ++i) {
    DataDigest digest;
    if (const Entry* entry = call.db().table().find(call.key(i))) digest_entry(digest, *entry);
    call.reply().simple(digest.hex());
  }
  return {};
}

}  // namespace

void add_debug_digest_actions(const DebugDataParts& parts) {
  parts.debug_actions.push_back({"digest", 2, debug_digest, "", "Sum up all the data in 40 hex digits."});
  parts.debug_actions.push_back(
      {"digest-value", -2, debug_digest_value, "[key ...]", "The same for each key's value."});
}

}  // namespace dunlin
