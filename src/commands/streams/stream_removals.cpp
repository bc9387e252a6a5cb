// XDELEX and XACKDEL, and what they share with trimming.

#include "dunlin/commands/streams/stream_removals.h"

#include "dunlin/commands/tables.h"

namespace dunlin {
namespace {

/// What these commands answer for each ID.
enum RemovalOutcome : int { kNoSuchEntry = -1, kEntryDeleted = 1, kEntryAwaited = 2 };

/// `[KEEPREF|DELREF|ACKED] IDS numids id [id ...]`, in any order.
struct RemovalRequest {
  static Result<RemovalRequest> parse(const Call& call, size_t first) {
    RemovalRequest request;
    Options options(call, first);
    while (options.next()) {
      take_reference_rule(options, request.rule);
      if (!options.take("IDS", 1)) continue;
      const size_t count =
          DUNLIN_TRY(options.integer_between(1, INT64_MAX, {"ERR Number of IDs must be a positive integer"}));
      if (count > options.left())
        return Error("ERR The `numids` parameter must match the number of arguments");
      request.ids = call.args(options.index(count)).first(count);
    }
    DUNLIN_TRY(options.finish());
    if (request.ids.empty()) return Error("ERR IDS option is required");
    return request;
  }

  std::optional<ReferenceRule> rule;
  Args ids;
};

/// With a `group`, only entries that are pending there are deleted, and acknowledged first.
Status remove_entries(Call& call, std::optional<std::string_view> group) {
  auto stream = DUNLIN_TRY(call.write<Stream>(1));
  const auto request = DUNLIN_TRY(RemovalRequest::parse(call, group ? 3 : 2));
  const bool is_there = stream.exists() && (!group || stream->find_group(*group) != nullptr);
  if (is_there && count_stream_ids(request.ids) != request.ids.size()) return kInvalidStreamId;
  Reply reply = call.reply();
  reply.array(request.ids.size());
  if (!is_there) {
    for (size_t i = 0; i < request.ids.size(); ++i) reply.integer(int{kNoSuchEntry});
    return {};
  }

  StreamRemovals removals(call, *stream);
  const auto remove = [&](StreamId id) {
    if (group && !removals.acknowledge(*group, id)) return kNoSuchEntry;
    if (request.rule == ReferenceRule::kRespect && stream->is_awaited(id)) return kEntryAwaited;
    if (request.rule == ReferenceRule::kDelete) removals.acknowledge_everywhere(id);
    return removals.erase(id) || group ? kEntryDeleted : kNoSuchEntry;
  };
  for (const std::string_view id : request.ids) reply.integer(int{remove(*StreamId::parse(id))});
  if (removals.erased_count() > 0) stream.changed("xdel", removals.erased_count());
  removals.propagate();
  return {};
}

Status xdelex(Call& call) { return remove_entries(call, std::nullopt); }

Status xackdel(Call& call) { return remove_entries(call, call.arg(2)); }

constexpr Command kStreamRemovalCommands[] = {
    {.name = "xdelex",
     .run = xdelex,
     .arity = -5,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kDelete)},
     .syntax = "key [KEEPREF|DELREF|ACKED] IDS numids id [id ...]",
     .summary = "Remove entries, and say what becomes of those that groups still want."},
    {.name = "xackdel",
     .run = xackdel,
     .arity = -6,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kUpdate | kDelete)},
     .syntax = "key group [KEEPREF|DELREF|ACKED] IDS numids id [id ...]",
     .summary = "Mark a group's pending entries as done, and remove them from the stream."},
};

}  // namespace

void take_reference_rule(Options& options, std::optional<ReferenceRule>& rule) {
  if (!rule && options.take("KEEPREF")) rule = ReferenceRule::kKeep;
  if (!rule && options.take("DELREF")) rule = ReferenceRule::kDelete;
  if (!rule && options.take("ACKED")) rule = ReferenceRule::kRespect;
}

bool StreamRemovals::acknowledge(std::string_view group, StreamId id) {
  if (!stream_.find_group(group)->acknowledge(id)) return false;
  acknowledged_[group].push_back(id);
  return true;
}

void StreamRemovals::acknowledge_everywhere(StreamId id) {
  for (const auto& [name, group] : stream_.groups()) {
    if (group.pending().find(id)) acknowledge(name, id);
  }
}

bool StreamRemovals::erase(StreamId id) {
  if (!stream_.erase(id)) return false;
  erased_.push_back(id);
  return true;
}

void StreamRemovals::propagate() const {
  for (const auto& [group, ids] : acknowledged_) {
    note_bookkeeping(call_, call_.arg(1), "", ids.size());
    propagate_ids({"XACK", call_.arg(1), group}, ids);
  }
  if (!erased_.empty()) propagate_ids({"XDEL", call_.arg(1)}, erased_);
}

void StreamRemovals::propagate_ids(std::vector<Element> words, std::span<const StreamId> ids) const {
  if (!call_.is_fed()) return;
  const std::vector<StreamIdText> texts(ids.begin(), ids.end());
  for (const StreamIdText& text : texts) words.emplace_back(text.view());
  call_.propagate(words);
}

std::span<const Command> tables::stream_removals() { return kStreamRemovalCommands; }

}  // namespace dunlin
