#pragma once

#include <vector>

#include "dunlin/engine/call.h"
#include "dunlin/engine/options.h"
#include "dunlin/filters/filters.h"
#include "dunlin/sketches/chunks.h"
#include "dunlin/sketches/stored.h"

/// What the handlers of the five families share. A command's own key is its first argument.
namespace dunlin::filters {

std::span<const Command> bloom_commands();
std::span<const Command> cuckoo_commands();
std::span<const Command> count_min_commands();
std::span<const Command> top_k_commands();
std::span<const Command> t_digest_commands();

/// As in Redis, most key flags say no more than this. The ACL asks for the right to read, or to write.
inline constexpr KeySpecs kReadsKey = {key_at(1, kRo)};
inline constexpr KeySpecs kWritesKey = {key_at(1, kRw)};
/// For a write whose reply tells what the key held.
inline constexpr KeySpecs kReadsAndWritesKey = {key_at(1, kRw | kAccess | kUpdate)};
inline constexpr KeySpecs kMergesKeys = {key_at(1, kRw), keys_counted_at(2, kRo)};
inline constexpr uint32_t kAdds = kWrite | kDenyOom;

inline constexpr ErrorText kNoFilter{"ERR not found"};
inline constexpr ErrorText kFilterExists{"ERR item exists"};
inline constexpr ErrorText kNoRoomForFilter{"ERR Insufficient memory to create filter"};

inline bool is_replayed(const Call& call) { return (call.client().modes & kReplaying) != 0; }

/// Null if the key is missing.
template <class Sketch>
Result<const Sketch*> find_to_read(const Call& call, size_t index = 1) {
  const auto key = DUNLIN_TRY(call.read<sketches::Stored<Sketch>>(index));
  return key.exists() ? &key->sketch() : nullptr;
}
template <class Sketch>
Result<Sketch*> find_to_write(const Call& call) {
  const auto key = DUNLIN_TRY(call.write<sketches::Stored<Sketch>>(1));
  return key.exists() ? &key->sketch() : nullptr;
}

/// Whether the key has a value of any type.
inline bool is_taken(const Call& call) { return call.db().find_to_write(call.key(1)) != nullptr; }

/// Turns a missing key into an error.
template <class Sketch>
Result<Sketch*> required(Result<Sketch*> found, ErrorText missing) {
  if (found && !*found) return missing;
  return found;
}

/// Requires that the key was just found missing. Follow it with announce().
template <class Sketch>
Sketch* add_key(const Call& call, Sketch sketch) {
  using Value = sketches::Stored<Sketch>;
  const HashedKey key = call.key(1);
  Entry& entry = call.db().add(Entry::make(key.text, Value(std::move(sketch))), key.hash);
  return &entry.as<Value>().sketch();
}

/// Tells of `count` changes to the key, as an event with the command's name.
inline void announce(const Call& call, uint64_t count = 1) {
  call.db().changed(call.arg(1), EventClass::kModule, call.name(), count);
}

inline Status announce_and_confirm(const Call& call) {
  announce(call);
  return call.reply().ok();
}

/// add_key() for a new filter. It goes to the write feed as its header, since a replay may have other
/// settings.
template <class Filter>
Filter* add_filter(Call& call, Filter filter) {
  const std::string_view command =
      std::same_as<Filter, sketches::BloomFilter> ? "BF.LOADCHUNK" : "CF.LOADCHUNK";
  call.propagate({command, call.arg(1), "1", std::string_view(sketches::header_of(filter))});
  return add_key(call, std::move(filter));
}

/// Ends a command that added `count` items and stopped before the argument `end`. The rest stay out of the
/// write feed: a replay may have the memory that this call lacked.
inline void announce_added(Call& call, uint64_t count, size_t end) {
  if (count == 0) return;
  announce(call, count);
  if (end == call.size()) {
    call.propagate_as_sent();
  } else {
    const Args done = call.args().first(end);
    call.propagate(std::vector<Element>(done.begin(), done.end()));
  }
}

/// For a loop over the items from the argument `first` on: call it before taking the one at `index`.
void prefetch_ahead(const Call& call, const auto& sketch, size_t first, size_t index) {
  constexpr size_t kDistance = 8;
  const size_t end = std::min(index + kDistance + 1, call.size());
  for (size_t next = index == first ? first + 1 : index + kDistance; next < end; ++next)
    sketch.prefetch(call.arg(next));
}

/// BF.EXISTS and the like. As in Redis, a key of another type holds nothing.
template <class Filter, bool kTakesMany>
Status filter_exists(Call& call) {
  const Filter* filter = find_to_read<Filter>(call).value_or(nullptr);
  Reply reply = call.reply();
  if (kTakesMany) reply.array(call.size() - 2);
  for (size_t i = 2; i < call.size(); ++i) {
    if (kTakesMany && filter) prefetch_ahead(call, *filter, 2, i);
    reply.boolean(filter && filter->contains(call.arg(i)));
  }
  return {};
}

/// A step of SCANDUMP. An iterator is 1 more than the bytes of the arrays that have been given. False, with
/// no reply, at the end.
bool reply_with_chunk(Reply reply, const auto& filter, uint64_t iterator) {
  const std::string header = iterator == 0 ? sketches::header_of(filter) : "";
  const std::string_view chunk = iterator == 0 ? header : sketches::chunk_at(filter, iterator - 1);
  if (chunk.empty()) return false;
  reply.array(2);
  reply.integer(iterator == 0 ? 1 : iterator + chunk.size());
  reply.bulk(chunk);
  return true;
}

/// Takes the ITEMS that must end the options of BF.INSERT and CF.INSERT, and be followed by an item.
inline Status take_items_keyword(const Call& call, Options& options) {
  if (options.take("ITEMS", 1)) return {};
  if (options.left() > 1) return Error("Unknown argument received");
  return errors::wrong_arity(call.name());
}

/// An error as one element of an array.
inline void reply_with_inner_error(const Call& call, ErrorText problem) {
  call.reply().error(problem.text);
  call.count_error(problem.text);
}

/// The names in the INFO commands are simple strings.
inline Reply info_field(Reply reply, std::string_view name) {
  reply.simple(name);
  return reply;
}

inline Replied reply_with_counts(Reply reply,
                                 std::initializer_list<std::pair<std::string_view, uint64_t>> counts) {
  reply.map(counts.size());
  for (const auto& [name, count] : counts) info_field(reply, name).integer(count);
  return {};
}

}  // namespace dunlin::filters
