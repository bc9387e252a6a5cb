// Finding keys without knowing their names.

#include <vector>

#include "dunlin/base/glob.h"
#include "dunlin/commands/scan.h"
#include "dunlin/commands/tables.h"

namespace dunlin {
namespace {

/// While it lives, expired keys are only skipped if `lazyexpire-nested-arbitrary-keys` asks for that. Their
/// deletions would put keys of any slot into the transaction that replicas get.
class SearchScope {
 public:
  explicit SearchScope(const Call& call) : mode_(call.keyspace().expiry_mode), usual_(mode_) {
    const bool spares = call.origin() != Origin::kClient && !call.keyspace().nested_searches_expire;
    if (spares && mode_ == ExpiryMode::kDelete) mode_ = ExpiryMode::kHide;
  }
  SearchScope(const SearchScope&) = delete;
  SearchScope& operator=(const SearchScope&) = delete;
  ~SearchScope() { mode_ = usual_; }

 private:
  ExpiryMode& mode_;
  ExpiryMode usual_;
};

/// The one slot to which a search can be narrowed, if any.
std::optional<Slot> only_slot(const Call& call, std::optional<std::string_view> pattern) {
  return pattern && call.keyspace().is_clustered ? pattern_slot(*pattern) : std::nullopt;
}

Status matching_keys(Call& call) {
  const Database& db = call.db();
  Reply reply = call.reply();
  const Reply::Mark mark = reply.mark();
  size_t count = 0;
  const auto consider = [&](const Entry& entry) {
    if (db.is_expired(entry) || !glob_match(call.arg(1), entry.key())) return;
    reply.bulk(entry.key());
    ++count;
  };
  if (const auto slot = only_slot(call, call.arg(1))) {
    for (uint64_t cursor = 0; (cursor = db.table().scan_slot(*slot, cursor, consider)) != 0;) {
    }
  } else {
    db.table().for_each(consider);
  }
  return reply.array_at(mark, count);
}

Status scan(Call& call) {
  const auto cursor = DUNLIN_TRY(ScanPage::parse_cursor(call, 1));
  ScanPage page;
  DUNLIN_TRY(page.parse_options(call, 2, std::nullopt));

  const SearchScope scope(call);
  Database& db = call.db();
  std::vector<const Entry*> expired;
  const auto consider = [&](const Entry& entry) {
    if (!page.considers(entry.key())) return;
    if (db.is_expired(entry)) {
      expired.push_back(&entry);
    } else if (page.wants_type(entry.type())) {
      page.add(entry.key());
    }
  };
  const auto slot = only_slot(call, page.pattern());
  const uint64_t next = page.fill(cursor, [&](uint64_t at) {
    return slot ? db.table().scan_slot(*slot, at, consider) : db.table().scan(at, consider);
  });
  for (const Entry* entry : expired) db.find_quietly(entry->key());  // deletes it, where that is allowed
  return page.reply(call.reply(), next);
}

Status randomkey(Call& call) {
  const SearchScope scope(call);
  const Entry* entry = call.db().random_entry();
  return entry ? call.reply().bulk(entry->key()) : call.reply().null();
}

constexpr Command kKeySearchCommands[] = {
    {.name = "keys",
     .run = matching_keys,
     .arity = 2,
     .flags = kReadOnly,
     .categories = kCatKeyspace | kCatDangerous,
     .tips = "request_policy:all_shards nondeterministic_output_order",
     .syntax = "pattern",
     .summary = "List all keys that match a pattern."},
    {.name = "scan",
     .run = scan,
     .arity = -2,
     .flags = kReadOnly | kAnyKeys,
     .tips = "nondeterministic_output request_policy:special response_policy:special",
     .syntax = "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     .summary = "List keys a page at a time."},
    {.name = "randomkey",
     .run = randomkey,
     .arity = 1,
     .flags = kReadOnly | kAnyKeys,
     .tips = "request_policy:all_shards response_policy:special nondeterministic_output",
     .summary = "Name a key at random."},
};

}  // namespace

std::span<const Command> tables::key_search() { return kKeySearchCommands; }

}  // namespace dunlin
