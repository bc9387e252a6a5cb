// Numbers are lengths unless marked. [2] marks what kStream2 added, and so on up to [5].
//
//     stream   = n (base:string node:string){n} length last:id [2](first:id max-deleted:id added) n group{n}
//                [4](seconds max-ids n producer{n} ids-added duplicates)
//     group    = name:string last:id [2]entries-read n (key time:i64 count){n} n consumer{n} [5](n
//     released:key{n}) consumer = name:string seen:i64 [3]active:i64 n key{n} producer = name:string n
//     (idempotent-id:string entry:id){n} id       = ms seq key      = ms:u64 seq:u64      big-endian; a base
//     is a string of the same 16 bytes

#include "dunlin/types/stream.h"

#include <algorithm>
#include <array>
#include <bit>

#include "dunlin/containers/listpack_encoding.h"
#include "dunlin/persistence/rdb/codecs.h"

namespace dunlin::rdb {
namespace {

class StreamKey {
 public:
  static constexpr size_t kSize = 16;

  explicit StreamKey(StreamId id) {
    store(bytes_.data(), std::byteswap(id.ms));
    store(bytes_.data() + sizeof id.ms, std::byteswap(id.seq));
  }

  std::string_view view() const { return {bytes_.data(), kSize}; }

 private:
  std::array<char, kSize> bytes_{};
};

StreamId decode_stream_key(Reader& in, std::string_view bytes) {
  if (bytes.size() != StreamKey::kSize) {
    in.fail("Damaged stream ID");
    return {};
  }
  return {std::byteswap(load<uint64_t>(bytes.data())),
          std::byteswap(load<uint64_t>(&bytes[sizeof(uint64_t)]))};
}

StreamId read_stream_key(Reader& in) { return decode_stream_key(in, in.raw(StreamKey::kSize)); }

void write_stream_id(Writer& out, StreamId id) {
  out.length(id.ms);
  out.length(id.seq);
}

StreamId read_stream_id(Reader& in) { return {in.length(), in.length()}; }

/// Redis lets a counter run on past the highest signed number, where ours stops.
int64_t read_stream_counter(Reader& in) {
  return static_cast<int64_t>(std::min<uint64_t>(in.length(), INT64_MAX));
}

/// -1 stands for "never".
UnixMillis read_stream_time(Reader& in) { return std::max<UnixMillis>(in.fixed<UnixMillis>(), -1); }

void write_group(Writer& out, const ConsumerGroup& group, Type type) {
  write_stream_id(out, group.last_id);
  if (type >= Type::kStream2) out.length(group.entries_read);
  out.length(group.pending().size());
  for (const auto& item : group.pending()) {
    out.raw(StreamKey(item.key()).view());
    out.fixed(item.value.time);
    out.length(item.value.count);
  }
  out.length(group.consumers().size());
  for (const auto& [name, consumer] : group.consumers()) {
    out.string(consumer.name);
    out.fixed(consumer.seen_at);
    if (type >= Type::kStream3) out.fixed(consumer.active_at);
    out.length(consumer.pending.size());
    for (const auto& item : consumer.pending) out.raw(StreamKey(item.key()).view());
  }
  if (type < Type::kStream5) return;
  out.length(group.released_count());
  for (const StreamId id : group.released()) out.raw(StreamKey(id).view());
}

void write_stream_node(Writer& out, std::string_view node, Type type) {
  const auto newer_form = listpack::with_shortest_lengths(node);
  const bool needs_it =
      newer_form && (type >= Type::kStream4 || (out.has_newer_reader && out.has_newer_reader()));
  out.string(needs_it ? std::string_view(*newer_form) : node);
}

void write_idempotency(Writer& out, const Idempotency& state) {
  out.length(state.window().seconds);
  out.length(state.window().max_ids);
  out.length(state.producers().size());
  for (const auto& [name, producer] : state.producers()) {
    out.string(std::string_view(name));
    out.length(producer.records().size());
    for (const Idempotency::Record& record : producer.records()) {
      out.string(std::string_view(record.id));
      write_stream_id(out, record.entry);
    }
  }
  out.length(state.added);
  out.length(state.duplicates);
}

void read_stream_nodes(Reader& in, Stream& stream) {
  for (uint64_t left = in.length(); left > 0 && in.ok(); --left) {
    const StreamId base = decode_stream_key(in, in.text());
    auto node = StreamNode::from_bytes(base, in.text());
    if (!node || !stream.append_node(base, std::move(*node))) in.fail("Damaged stream node");
  }
  in.length();  // the stream's length, which old releases could get wrong
}

/// Redis loads a history that the entries contradict. Here the entries correct it.
void read_stream_history(Reader& in, Stream& stream, Type type) {
  StreamHistory history{.last_id = read_stream_id(in), .entries_added = std::ssize(stream)};
  if (type >= Type::kStream2) {
    read_stream_id(in);  // the first ID, which the nodes have told
    history.max_deleted_id = read_stream_id(in);
    history.entries_added = std::max(history.entries_added, read_stream_counter(in));
  }
  history.last_id = std::max(history.last_id, stream.top_id());
  history.max_deleted_id = std::min(history.max_deleted_id, history.last_id);
  stream.set_history(history);
}

ConsumerGroup::Pending read_unowned_deliveries(Reader& in) {
  ConsumerGroup::Pending unowned;
  for (uint64_t left = in.length(); left > 0 && in.ok(); --left) {
    const StreamId id = read_stream_key(in);
    const Delivery delivery{.time = read_stream_time(in), .count = read_stream_counter(in)};
    if (unowned.find(id)) in.fail("Duplicate pending stream entry");
    if (in.ok()) unowned.insert(id, delivery);
  }
  return unowned;
}

void read_consumer(Reader& in, ConsumerGroup& group, ConsumerGroup::Pending& unowned, Type type) {
  Consumer* const consumer = group.add_consumer(in.text(), 0);
  if (!consumer) {
    in.fail("Duplicate stream consumer");
    return;
  }
  consumer->seen_at = read_stream_time(in);
  consumer->active_at = type >= Type::kStream3 ? read_stream_time(in) : consumer->seen_at;
  for (uint64_t left = in.length(); left > 0 && in.ok(); --left) {
    const StreamId id = read_stream_key(in);
    const auto* const found = unowned.find(id);
    if (!found) {
      in.fail("Stream consumer has an entry that its group does not hold for it");
      return;
    }
    group.assign(id, *consumer, found->value.time, found->value.count);
    unowned.erase(id);
  }
}

void read_released(Reader& in, ConsumerGroup& group, ConsumerGroup::Pending& unowned) {
  for (uint64_t left = in.length(); left > 0 && in.ok(); --left) {
    const StreamId id = read_stream_key(in);
    const auto* const found = unowned.find(id);
    if (!found) {
      in.fail("A released stream entry is not pending, or has a consumer");
      return;
    }
    group.release(id, found->value.count);
    unowned.erase(id);
  }
}

void read_group(Reader& in, Stream& stream, Type type) {
  ConsumerGroup* const group = stream.add_group(in.text(), {}, 0);
  if (!group) {
    in.fail("Duplicate consumer group");
    return;
  }
  const StreamId last_id = read_stream_id(in);
  const int64_t entries_read =
      type >= Type::kStream2 ? static_cast<int64_t>(in.length()) : stream.entries_added_until(last_id);
  stream.place(*group, last_id, std::max(entries_read, ConsumerGroup::kUnknownCount));
  ConsumerGroup::Pending unowned = read_unowned_deliveries(in);
  for (uint64_t left = in.length(); left > 0 && in.ok(); --left) read_consumer(in, *group, unowned, type);
  if (type >= Type::kStream5) read_released(in, *group, unowned);
  if (!unowned.empty()) in.fail("Pending stream entry without a consumer");
}

void read_producer(Reader& in, Idempotency& state) {
  const std::string name(in.text());
  if (state.producers().contains(name)) in.fail("Duplicate stream producer");
  const int64_t count = read_stream_counter(in);
  if (count > state.window().max_ids) in.fail("A stream producer has more idempotent IDs than it may keep");
  for (int64_t index = 0; index < count && in.ok(); ++index) {
    const std::string id(in.text());
    if (!state.restore(name, id, read_stream_id(in))) in.fail("Duplicate idempotent ID");
  }
}

/// Redis writes this part for every stream. One that has never used it gets none, and so keeps an older type.
void read_idempotency(Reader& in, Stream& stream, IdempotencyWindow usual_window) {
  const IdempotencyWindow window{.seconds = read_stream_counter(in), .max_ids = read_stream_counter(in)};
  if (window.seconds < 1 || window.seconds > IdempotencyWindow::kMostSeconds || window.max_ids < 1 ||
      window.max_ids > IdempotencyWindow::kMostIds) {
    in.fail("A stream's limits on idempotent IDs are out of range");
    return;
  }
  for (uint64_t left = in.length(); left > 0 && in.ok(); --left)
    read_producer(in, stream.make_idempotent(window));
  const int64_t added = read_stream_counter(in);
  const int64_t duplicates = read_stream_counter(in);
  if (window == usual_window && added == 0 && duplicates == 0) return;
  Idempotency& state = stream.make_idempotent(window);
  state.added = added;
  state.duplicates = duplicates;
}

}  // namespace

// An older type will do where a reader works out what it lacks just as it is here.
Type type_of(const Stream& stream) {
  const auto has_released = [](const auto& named) { return named.second.released_count() > 0; };
  if (std::ranges::any_of(stream.groups(), has_released)) return Type::kStream5;
  if (stream.idempotency()) return Type::kStream4;
  const StreamHistory& history = stream.history();
  bool counters_follow = history.max_deleted_id.is_zero() && history.entries_added == std::ssize(stream);
  const auto has_two_times = [](const auto& named) { return named.second.active_at != named.second.seen_at; };
  for (const auto& [name, group] : stream.groups()) {
    if (std::ranges::any_of(group.consumers(), has_two_times)) return Type::kStream3;
    counters_follow = counters_follow && group.entries_read == stream.entries_added_until(group.last_id);
  }
  return counters_follow ? Type::kStream : Type::kStream2;
}

void write(Writer& out, const Stream& stream) {
  const Type type = type_of(stream);
  out.length(stream.nodes().size());
  for (const auto& node : stream.nodes()) {
    out.string(StreamKey(node.key()).view());
    write_stream_node(out, node.value.bytes(), type);
  }
  out.length(stream.size());
  write_stream_id(out, stream.history().last_id);
  if (type >= Type::kStream2) {
    write_stream_id(out, stream.first_id());
    write_stream_id(out, stream.history().max_deleted_id);
    out.length(stream.history().entries_added);
  }
  out.length(stream.groups().size());
  for (const auto& [name, group] : stream.groups()) {
    out.string(std::string_view(name));
    write_group(out, group, type);
  }
  if (type < Type::kStream4) return;
  const Idempotency unused(IdempotencyWindow{});
  write_idempotency(out, stream.idempotency() ? *stream.idempotency() : unused);
}

Stream read_stream(Reader& in, Type type, const ReadContext& context) {
  Stream stream;
  read_stream_nodes(in, stream);
  read_stream_history(in, stream, type);
  for (uint64_t left = in.length(); left > 0 && in.ok(); --left) read_group(in, stream, type);
  if (type >= Type::kStream4) read_idempotency(in, stream, context.limits.stream.idempotency);
  return stream;
}

}  // namespace dunlin::rdb
