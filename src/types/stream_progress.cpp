// How far a group has come in its stream.
//
// A group's `entries_read` counts the entries ever added up to its last ID, removed ones included. Its lag
// is `entries_added - entries_read` only while nothing beyond that ID has been removed. The stream knows just
// two things about removals: trimming took what is below the first ID, and XDEL took nothing above
// `max_deleted_id`. Where those do not settle a number, it is unknown rather than guessed.

#include <algorithm>
#include <cassert>
#include <utility>

#include "dunlin/types/stream.h"

namespace dunlin {
namespace {

constexpr int64_t kUnknownCount = ConsumerGroup::kUnknownCount;

}  // namespace

/// Whether an entry above the first was deleted.
bool Stream::has_gaps() const { return !empty() && history().max_deleted_id > first_id(); }

/// Whether an entry above `id` may have been deleted or trimmed.
bool Stream::has_removals_after(StreamId id) const {
  return id < history().max_deleted_id || (id < first_id() && history().entries_added > std::ssize(*this));
}

void Stream::set_history(const StreamHistory& history) {
  assert(history.last_id >= top_id());
  const StreamHistory old = std::exchange(state_->history, history);
  if (history.last_id >= old.last_id && history.entries_added == old.entries_added) return;
  for (auto& [name, group] : state_->groups) {
    if (history.last_id < old.last_id) group.forget_claim_order();  // what it passed over may come back
    if (group.last_id > history.last_id) group.entries_read = kUnknownCount;
    if (group.entries_read == kUnknownCount) continue;
    group.entries_read =
        std::max<int64_t>(history.entries_added - (old.entries_added - group.entries_read), 0);
  }
}

int64_t Stream::entries_added_until(StreamId id) const {
  const int64_t added = history().entries_added;
  if (id > history().last_id) return kUnknownCount;
  if (empty() || id == history().last_id) return added;
  if (id > first_id() || has_gaps()) return kUnknownCount;
  return added - std::ssize(*this) + (id == first_id() ? 1 : 0);
}

void Stream::place(ConsumerGroup& group, StreamId id, int64_t entries_read) const {
  group.last_id = id;
  group.entries_read = std::min(entries_read, history().entries_added);
}

// The stream's ends go before the counter, so a wrong one, from a file or a user, does not stay wrong.
void Stream::advance(ConsumerGroup& group, StreamId id) const {
  int64_t read = entries_added_until(id);
  const bool can_count = group.entries_read != kUnknownCount && group.entries_read < history().entries_added;
  if (read == kUnknownCount && can_count && !has_removals_after(group.last_id)) read = group.entries_read + 1;
  place(group, id, read);
}

std::optional<int64_t> Stream::lag(const ConsumerGroup& group) const {
  if (empty() || group.last_id >= top_id()) return 0;
  const int64_t added = history().entries_added;
  if (const int64_t read = entries_added_until(group.last_id); read != kUnknownCount) return added - read;
  if (group.entries_read == kUnknownCount || has_removals_after(group.last_id)) return std::nullopt;
  // The group is past the first entry and short of the last, so any other count is wrong.
  const int64_t unread = added - group.entries_read;
  return unread > 0 && unread < std::ssize(*this) ? std::optional(unread) : std::nullopt;
}

}  // namespace dunlin
