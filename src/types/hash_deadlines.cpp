// The members of Hash that deal with deadlines.

#include <algorithm>
#include <cassert>
#include <string>
#include <utility>
#include <vector>

#include "dunlin/types/hash.h"
#include "dunlin/types/hash_table.h"

namespace dunlin {
namespace {

/// A field of a timed list, decoded.
struct Triple {
  static constexpr size_t kEntries = 3;

  static Element stored_form(UnixMillis deadline) { return Element(deadline == kNever ? 0 : deadline); }

  static UnixMillis deadline_at(const ZipList& list, ZipList::Position at) {
    const UnixMillis stored = list.at(at).integer();
    return stored == 0 ? kNever : stored;
  }

  /// Moves `at` to the next field.
  static Triple read(const ZipList& list, ZipList::Position& at) {
    const auto take = [&] { return list.at(std::exchange(at, list.next(at))); };
    const Element field = take();
    const Element value = take();
    const UnixMillis deadline = deadline_at(list, std::exchange(at, list.next(at)));
    return {.field = field, .value = value, .deadline = deadline};
  }

  Element field;
  Element value;
  UnixMillis deadline;
};

/// The start of a timed list: the fields with deadlines before some time.
struct DuePrefix {
  DuePrefix(const ZipList& list, UnixMillis time) : end(list.begin()) {
    for (auto at = end; at != list.end() && Triple::read(list, at).deadline < time;) end = at;
  }

  ZipList::Position end;
};

/// Closes in from both ends, since often nearly all fields are due, or nearly none. Requires a field.
size_t count_due_in(const ZipList& list, UnixMillis now) {
  ZipList::Position front = list.begin();
  ZipList::Position back = list.end();
  for (size_t steps = 0;; ++steps) {
    if (Triple::read(list, front).deadline >= now) return steps;
    back = list.previous(back);
    if (Triple::deadline_at(list, back) < now) return list.size() / Triple::kEntries - steps;
    back = list.previous(list.previous(back));
  }
}

}  // namespace

UnixMillis Hash::next_deadline() const {
  if (const ZipList* list = timed_list(); list && !list->empty()) {
    ZipList::Position at = list->begin();
    return Triple::read(*list, at).deadline;
  }
  return table() && table()->deadlines() ? table()->deadlines()->earliest() : kNever;
}

std::optional<UnixMillis> Hash::deadline_of(std::string_view field) const {
  if (table()) {
    const PairNode* node = table()->nodes().find(field);
    return node ? std::optional(table()->deadline_of(node)) : std::nullopt;
  }
  if (compressed()) return get(field) ? std::optional(kNever) : std::nullopt;
  ZipList::Position at = list()->find(field, stride());
  if (at == list()->end()) return std::nullopt;
  return packed() ? kNever : Triple::read(*list(), at).deadline;
}

size_t Hash::count_due(UnixMillis now) const {
  if (next_deadline() >= now) return 0;
  return table() ? table()->deadlines()->count_before(now) : count_due_in(*timed_list(), now);
}

void Hash::for_each_timed(TimedVisitor visit) const {
  if (const Table* large = table()) {
    large->nodes().for_each(
        [&](const PairNode& node) { visit(node.key(), node.value(), large->deadline_of(&node)); });
  } else if (const ZipList* list = timed_list()) {
    for (auto at = list->begin(); at != list->end();) {
      const Triple triple = Triple::read(*list, at);
      visit(triple.field, triple.value, triple.deadline);
    }
  } else {
    for_each([&](Element field, Element value) { visit(field, value, kNever); });
  }
}

uint64_t Hash::scan_timed(uint64_t cursor, TimedVisitor visit) const {
  if (const Table* large = table()) {
    return large->nodes().scan(
        cursor, [&](const PairNode& node) { visit(node.key(), node.value(), large->deadline_of(&node)); });
  }
  if (compressed()) return scan(cursor, [&](Element field, Element value) { visit(field, value, kNever); });
  for_each_timed(visit);
  return 0;
}

void Hash::allow_deadlines() {
  expand_if_compressed();
  if (!packed()) return;
  std::vector<Element> entries;
  entries.reserve(size() * Triple::kEntries);
  for_each([&](Element field, Element value) {
    entries.insert(entries.end(), {field, value, Triple::stored_form(kNever)});
  });
  TimedList timed;
  timed.triples.insert(timed.triples.end(), entries);
  fields_ = std::move(timed);
}

void Hash::set_deadline(std::string_view field, UnixMillis deadline) {
  assert(get(field));
  if (deadline != kNever) {
    deadline = std::clamp<UnixMillis>(deadline, 1, kLastDeadline);
    allow_deadlines();
  }
  if (table()) {
    table()->set_deadline(field, deadline);
  } else if (timed_list()) {
    move_in_timed_list(list()->find(field, Triple::kEntries), field, deadline);
  }
}

void Hash::move_in_timed_list(ZipList::Position at, std::string_view field, UnixMillis deadline) {
  ZipList& triples = edit_list();
  ZipList::Position next = at;
  const Triple old = Triple::read(triples, next);
  if (old.deadline == deadline) return;
  const std::string value = old.value.to_string();
  triples.erase(at, Triple::kEntries);
  const Element moved[] = {field, Element(value), Triple::stored_form(deadline)};
  triples.insert(deadline == kNever ? triples.end() : DuePrefix(triples, deadline).end, moved);
}

void Hash::remove_due(UnixMillis now, size_t limit, FunctionRef<void(std::string_view field)> removing) {
  if (Table* large = table()) {
    for (; limit > 0 && next_deadline() < now; --limit) {
      const std::string_view field = large->deadlines()->earliest_node().key();
      removing(field);
      large->remove(field);
    }
  } else if (timed_list()) {
    ZipList& triples = edit_list();
    size_t count = 0;
    NumberText scratch;
    for (auto at = triples.begin(); count < limit && at != triples.end(); ++count) {
      const Triple triple = Triple::read(triples, at);
      if (triple.deadline >= now) break;
      removing(triple.field.text(scratch));
    }
    triples.erase(triples.begin(), count * Triple::kEntries);
  }
}

}  // namespace dunlin
