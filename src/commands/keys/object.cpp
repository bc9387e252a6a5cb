#include "dunlin/commands/tables.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

/// Makes a handler of a question about the entry at 2.
template <Status (*kAnswer)(Call&, const Entry&)>
Status about_entry(Call& call) {
  const Entry* entry = call.db().find_quietly(call.key(2));
  KeyspaceStats& stats = call.keyspace().stats;
  ++(entry ? stats.hits : stats.misses);  // but a miss here is no event
  return entry ? kAnswer(call, *entry) : call.reply().null();
}

Status encoding(Call& call, const Entry& entry) { return call.reply().bulk(entry.encoding_name()); }

/// No two keys share an entry.
Status refcount(Call& call, const Entry& /*entry*/) { return call.reply().integer(1); }

Error not_tracked(std::string_view reason) {
  return Error::format(
      "ERR An LFU maxmemory policy is {} not tracked. Please note that when switching between policies at "
      "runtime LRU and LFU data will take some time to adjust.",
      reason);
}

Status idletime(Call& call, const Entry& entry) {
  const AccessClock& clock = call.keyspace().access_clock;
  if (clock.is_lfu()) return not_tracked("selected, idle time");
  return call.reply().integer(clock.idle_seconds(entry));
}

Status freq(Call& call, const Entry& entry) {
  const AccessClock& clock = call.keyspace().access_clock;
  if (!clock.is_lfu()) return not_tracked("not selected, access frequency");
  return call.reply().integer(clock.frequency(entry));
}

constexpr Command object_row(std::string_view name, Handler run, std::string_view summary) {
  return {.name = name,
          .run = run,
          .arity = 3,
          .flags = kReadOnly,
          .keys = {key_at(2, kRo)},
          .tips = "nondeterministic_output",
          .syntax = "key",
          .summary = summary};
}

constexpr Command kObjectCommands[] = {
    {.name = "object", .arity = -2, .summary = "Look at how a value is kept."},
    object_row("object|encoding", about_entry<encoding>, "Name a value's encoding."),
    object_row("object|refcount", about_entry<refcount>,
               "Count the keys that share a value, which is always one."),
    object_row("object|idletime", about_entry<idletime>, "Tell the seconds since a key was last used."),
    object_row("object|freq", about_entry<freq>,
               "Tell how often a key is used, on the LFU policies' logarithmic scale."),
};

}  // namespace

std::span<const Command> tables::object() { return kObjectCommands; }

}  // namespace dunlin
