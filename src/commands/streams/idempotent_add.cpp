// Idempotent XADD, and the commands that manage what it remembers.

#include "dunlin/commands/streams/idempotent_add.h"

#include <xxhash.h>

#include <bit>

#include "dunlin/base/bytes.h"
#include "dunlin/commands/tables.h"

namespace dunlin {
namespace {

/// The 16 bytes that Redis 8.6 makes of an entry, whatever the order of its fields. They are in its files, so
/// a retry is known for one after a move. Each pair is hashed with XXH3-128 as the field, its length in 8
/// bytes, and the value. Each half of the result is the sum of the hashes' like halves, xor the other halves'
/// xor rotated left by one.
std::string id_of_content(StreamFields fields) {
  XXH128_hash_t sum{};
  XXH128_hash_t parity{};
  std::string pair;
  for (size_t i = 0; i < fields.size(); i += 2) {
    pair.assign(fields[i]).append(sizeof(uint64_t), '\0');
    store<uint64_t>(&pair[fields[i].size()], fields[i].size());
    pair += fields[i + 1];
    const XXH128_hash_t hash = XXH3_128bits(pair.data(), pair.size());
    sum = {sum.low64 + hash.low64, sum.high64 + hash.high64};
    parity = {parity.low64 ^ hash.low64, parity.high64 ^ hash.high64};
  }
  std::string id(2 * sizeof(uint64_t), '\0');
  store<uint64_t>(id.data(), sum.low64 ^ std::rotl(parity.high64, 1));
  store<uint64_t>(&id[sizeof(uint64_t)], sum.high64 ^ std::rotl(parity.low64, 1));
  return id;
}

Idempotency& idempotency_of(const Call& call, Stream& stream) {
  return stream.make_idempotent(call.limits().stream.idempotency);
}

Status take_window_part(Options& options, std::string_view name, int64_t most, std::string_view unit,
                        std::optional<int64_t>& part) {
  if (!options.take(name, 1)) return {};
  if (part) return Error::format("ERR {} specified multiple times", name);
  part = DUNLIN_TRY(options.integer());
  if (*part < 1 || *part > most) return Error::format("ERR {} must be between 1 and {} {}", name, most, unit);
  return {};
}

Status xcfgset(Call& call) {
  const auto stream = DUNLIN_TRY(call.write<Stream>(1));
  if (!stream.exists()) return errors::kNoSuchKey;
  std::optional<int64_t> seconds;
  std::optional<int64_t> max_ids;
  Options options(call, 2);
  while (options.next()) {
    DUNLIN_TRY(
        take_window_part(options, "IDMP-DURATION", IdempotencyWindow::kMostSeconds, "seconds", seconds));
    DUNLIN_TRY(take_window_part(options, "IDMP-MAXSIZE", IdempotencyWindow::kMostIds, "entries", max_ids));
  }
  DUNLIN_TRY(options.finish());
  if (!seconds && !max_ids) return Error("ERR At least one parameter must be specified");

  const bool had_window = stream->idempotency() != nullptr;
  Idempotency& state = idempotency_of(call, *stream);
  const IdempotencyWindow window{.seconds = seconds.value_or(state.window().seconds),
                                 .max_ids = max_ids.value_or(state.window().max_ids)};
  if (had_window && window == state.window()) return call.reply().ok();
  state.set_window(window);
  note_bookkeeping(call, call.arg(1), "");
  call.propagate({"XCFGSET", call.arg(1), "IDMP-DURATION", Element(window.seconds), "IDMP-MAXSIZE",
                  Element(window.max_ids)});
  return call.reply().ok();
}

Status xidmprecord(Call& call) {
  const auto entry = DUNLIN_TRY(parse_stream_id(call.arg(4)));
  const std::string_view producer = call.arg(2);
  const std::string_view id = call.arg(3);
  if (producer.empty()) return Error("ERR producer ID must be non-empty");
  if (id.empty()) return Error("ERR idempotent ID must be non-empty");
  const auto stream = DUNLIN_TRY(call.write<Stream>(1));
  if (!stream.exists()) return errors::kNoSuchKey;
  // A record outlasts its entry, so a log may hold one whose entry is gone.
  const bool replays = (call.client().modes & kReplaying) != 0;
  if (!replays && !StreamFinder(*stream).find(entry)) return Error("ERR No such message in stream");

  Idempotency& state = idempotency_of(call, *stream);
  const auto known = state.find(producer, id, call.now());
  if (known == entry) return call.reply().ok();
  if (known && !replays) return Error("ERR IID already exists for this producer with a different stream ID");
  state.remember(producer, id, entry, call.now());
  note_bookkeeping(call, call.arg(1), "");
  return call.reply().ok();
}

constexpr Command kIdempotencyCommands[] = {
    {.name = "xcfgset",
     .run = xcfgset,
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key [IDMP-DURATION seconds] [IDMP-MAXSIZE count]",
     .summary = "Set how long, and how many of each producer's, idempotent IDs a stream remembers."},
    {.name = "xidmprecord",
     .run = xidmprecord,
     .arity = 5,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key producer-id idempotent-id id",
     .summary = "Remember an entry under an idempotent ID; the AOF uses it."},
};

}  // namespace

Status IdempotentAdd::take(Options& options) {
  const bool is_automatic = options.take("IDMPAUTO", 1);
  if (!is_automatic && !options.take("IDMP", 2)) return {};
  if (is_given()) return Error("ERR syntax error, IDMP/IDMPAUTO specified multiple times");
  producer_ = options.text();
  if (producer_.empty())
    return Error::format("ERR syntax error, {} requires a non-empty producer ID",
                         is_automatic ? "IDMPAUTO" : "IDMP");
  if (is_automatic) return {};
  id_ = options.text();
  if (id_.empty()) return Error("ERR syntax error, IDMP requires a non-empty idempotent ID");
  return {};
}

void IdempotentAdd::identify(StreamFields fields) {
  if (id_.empty()) id_ = id_of_content(fields);
}

std::optional<StreamId> IdempotentAdd::find_duplicate(const Call& call, Stream& stream) const {
  Idempotency& state = idempotency_of(call, stream);
  const auto entry = state.find(producer_, id_, call.now());
  // Redis passes a duplicate on as it came, and by the time of the replay its record may have expired.
  const bool replays = (call.client().modes & kReplaying) != 0;
  if (!entry && !replays) return std::nullopt;
  state.duplicates = one_more(state.duplicates);
  return entry.value_or(StreamId{});
}

void IdempotentAdd::remember(const Call& call, Stream& stream, StreamId entry) const {
  idempotency_of(call, stream).remember(producer_, id_, entry, call.now());
}

void IdempotentAdd::describe(std::vector<Element>& words) const {
  words.insert(words.end(), {"IDMP", producer_, Element(id_)});
}

std::span<const Command> tables::stream_idempotency() { return kIdempotencyCommands; }

}  // namespace dunlin
