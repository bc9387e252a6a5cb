#include "dunlin/commands/streams/stream_trimmer.h"

#include <algorithm>

namespace dunlin {
namespace {

/// A hundred nodes' worth of entries.
int64_t default_trim_limit(const StreamLimits& limits) {
  return 100 * (limits.node_max_entries == 0 ? 100 : std::min<int64_t>(limits.node_max_entries, 10'000));
}

/// The highest ID that every group has been handed.
StreamId slowest_position(const Stream& stream) {
  StreamId slowest = StreamId::max();
  for (const auto& [name, group] : stream.groups()) slowest = std::min(slowest, group.last_id);
  return slowest;
}

/// `ids` ascend. The time depends on what is pending between the first and the last, not on how many they
/// are.
std::vector<StreamId> pending_among(const ConsumerGroup& group, std::span<const StreamId> ids) {
  std::vector<StreamId> found;
  if (ids.empty()) return found;
  for (const auto& item : group.pending().from(ids.front())) {
    if (item.key() > ids.back()) break;
    if (std::ranges::binary_search(ids, item.key())) found.push_back(item.key());
  }
  return found;
}

}  // namespace

Status StreamTrimmer::take(Options& options) {
  if (options.take("MAXLEN", 1)) return take_threshold(options, true);
  if (options.take("MINID", 1)) return take_threshold(options, false);
  if (options.take("LIMIT", 1)) limit_ = DUNLIN_TRY(options.integer());
  if (limit_.value_or(0) < 0) return Error("ERR The LIMIT argument must be >= 0.");
  take_reference_rule(options, references_);
  return {};
}

Status StreamTrimmer::finish(const Call& call, bool required) {
  if (!given_ && limit_.value_or(0) != 0) {
    return Error("ERR syntax error, LIMIT cannot be used without specifying a trimming strategy");
  }
  if (!given_ && required) return Error("ERR syntax error, XTRIM must be called with a trimming strategy");
  if ((call.client().modes & kReplaying) != 0) return {};  // Redis leaves LIMIT in an effect that is exact
  if (rule_.whole_nodes_only) {
    rule_.limit = limit_.value_or(default_trim_limit(call.limits().stream));
  } else if (limit_) {
    return Error("ERR syntax error, LIMIT cannot be used without the special ~ option");
  }
  return {};
}

size_t StreamTrimmer::apply(Call& call, Stream& stream) {
  if (!given_) return 0;
  if (references_.value_or(ReferenceRule::kKeep) == ReferenceRule::kKeep) return stream.trim(rule_);

  size_t leading = 0;
  const std::vector<StreamId> chosen = choose_entries(stream, leading);
  removals_.emplace(call, stream);
  if (references_ == ReferenceRule::kDelete) {
    for (const auto& [name, group] : stream.groups()) {
      for (const StreamId id : pending_among(group, chosen)) removals_->acknowledge(name, id);
    }
  }
  rule_ = {.max_length = stream.size() - leading};
  stream.trim(rule_);
  for (const StreamId id : std::span(chosen).subspan(leading)) removals_->erase(id);
  return chosen.size();
}

void StreamTrimmer::propagate(Call& call, std::string_view command, const Stream& stream,
                              std::span<const Element> rest) const {
  constexpr size_t kMaxOtherWords = 5;
  std::vector<Element> words;
  words.reserve(kMaxOtherWords + rest.size());
  words.insert(words.end(), {command, call.arg(1)});
  const StreamId lowest = stream.empty() ? StreamId::max() : stream.first_id();
  const StreamIdText min_id(rule_.whole_nodes_only ? lowest : rule_.min_id);
  if (rule_.max_length) {
    const size_t length = rule_.whole_nodes_only ? stream.size() : *rule_.max_length;
    words.insert(words.end(), {"MAXLEN", "=", Element(static_cast<int64_t>(length))});
  } else if (given_) {
    words.insert(words.end(), {"MINID", "=", min_id.view()});
  }
  words.insert(words.end(), rest.begin(), rest.end());
  call.propagate(words);
  if (removals_) removals_->propagate();
}

Status StreamTrimmer::take_threshold(Options& options, bool by_length) {
  if (std::exchange(given_, true)) {
    return Error("ERR syntax error, MAXLEN and MINID options at the same time are not compatible");
  }
  if (!options.take("=", 1)) rule_.whole_nodes_only = options.take("~", 1);
  if (by_length) {
    const int64_t length = DUNLIN_TRY(options.integer());
    if (length < 0) return Error("ERR The MAXLEN argument must be >= 0.");
    rule_.max_length = length;
  } else {
    rule_.min_id = DUNLIN_TRY(parse_stream_id(options.text()));
  }
  return {};
}

/// The entries to remove, one by one whatever the nodes. `leading` counts those before the first that stays.
std::vector<StreamId> StreamTrimmer::choose_entries(const Stream& stream, size_t& leading) const {
  size_t most = rule_.max_length ? stream.size() - std::min(*rule_.max_length, stream.size()) : SIZE_MAX;
  if (rule_.limit != 0) most = std::min(most, rule_.limit);
  const bool spares_awaited = references_ == ReferenceRule::kRespect;
  const StreamRange range{.last = spares_awaited ? slowest_position(stream) : StreamId::max()};
  std::vector<StreamId> chosen;
  bool has_spared = false;
  stream.walk(range, Direction::kUp, [&](const StreamEntry& entry) {
    if (chosen.size() == most || (!rule_.max_length && entry.id() >= rule_.min_id)) return false;
    if (spares_awaited && stream.is_awaited(entry.id())) {
      has_spared = true;
    } else {
      chosen.push_back(entry.id());
      if (!has_spared) ++leading;
    }
    return true;
  });
  return chosen;
}

}  // namespace dunlin
