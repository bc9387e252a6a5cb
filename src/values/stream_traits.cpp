#include "dunlin/values/stream_traits.h"

namespace dunlin {
namespace {

/// No command makes an entry pending once it is deleted, or adds one without fields, as Redis's modules can.
/// None sets the counters of idempotent entries either, and released entries need Redis 8.8 in any form.
bool commands_can_rebuild(const Stream& stream) {
  if (rdb::type_of(stream) >= rdb::Type::kStream4) return false;
  StreamFinder finder(stream);
  for (const auto& [name, group] : stream.groups()) {
    for (const auto& item : group.pending()) {
      if (finder.find(item.key()) == nullptr) return false;
    }
  }
  bool all_have_fields = true;
  stream.walk({}, Direction::kUp, [&](const StreamEntry& entry) {
    all_have_fields = entry.field_count() > 0;
    return all_have_fields;
  });
  return all_have_fields;
}

void write_group(aof::CommandWriter& out, std::string_view name, const ConsumerGroup& group) {
  const std::string_view key = out.key();
  out.command({"XGROUP", "CREATE", key, name, StreamIdText(group.last_id).view(), "ENTRIESREAD",
               Element(group.entries_read)});
  for (const auto& [consumer_name, consumer] : group.consumers()) {
    if (consumer.pending.empty()) out.command({"XGROUP", "CREATECONSUMER", key, name, consumer.name});
  }
  for (const auto& item : group.pending()) {
    const Delivery& delivery = item.value;
    out.command({"XCLAIM", key, name, delivery.consumer->name, "0", StreamIdText(item.key()).view(), "TIME",
                 Element(delivery.time), "RETRYCOUNT", Element(delivery.count), "JUSTID", "FORCE"});
  }
}

void write_commands(aof::CommandWriter& out, const Stream& stream) {
  const std::string_view key = out.key();
  if (stream.empty()) out.command({"XADD", key, "MAXLEN", "0", "0-1", "", ""});
  stream.walk({}, Direction::kUp, [&](const StreamEntry& entry) {
    out.start_command(3 + 2 * entry.field_count());
    out.word("XADD");
    out.word(key);
    out.word(StreamIdText(entry.id()).view());
    entry.for_each([&](Element text) { out.word(text); });
    out.end_command();
    return true;
  });
  const StreamHistory& history = stream.history();
  out.command({"XSETID", key, StreamIdText(history.last_id).view(), "ENTRIESADDED",
               Element(history.entries_added), "MAXDELETEDID", StreamIdText(history.max_deleted_id).view()});
  for (const auto& [name, group] : stream.groups()) write_group(out, name, group);
}

}  // namespace

void StreamTraits::write_aof(aof::CommandWriter& out, const Stream& stream) {
  commands_can_rebuild(stream) ? write_commands(out, stream) : out.restore();
}

}  // namespace dunlin
