#include "dunlin/types/set.h"

#include <algorithm>
#include <cassert>
#include <unordered_set>
#include <utility>
#include <vector>

#include "dunlin/containers/dict.h"
#include "dunlin/containers/dict_survey.h"
#include "dunlin/containers/string_nodes.h"
#include "dunlin/types/member_hint.h"
#include "dunlin/types/packing.h"
#include "dunlin/types/sampling.h"

namespace dunlin {
namespace {

bool fits_intset(size_t count, const SetLimits& limits) {
  return std::cmp_less_equal(count, limits.max_intset_entries) && count <= IntSet::kMaxSize;
}

bool fits_packed(size_t count, size_t longest, const SetLimits& limits) {
  return std::cmp_less_equal(count, limits.packed.max_entries) &&
         std::cmp_less_equal(longest, limits.packed.max_value);
}

/// Whether `integers` and one more member, `text`, may become a ZipList.
bool can_pack(const IntSet& integers, std::string_view text, const SetLimits& limits) {
  size_t longest = text.size();
  if (!integers.empty()) {
    longest = std::max({longest, Element(integers[0]).size(), Element(integers[integers.size() - 1]).size()});
  }
  return fits_packed(integers.size() + 1, longest, limits) &&
         integers.bytes().size() * 2 + text.size() <= ZipList::kMaxBytes;
}

}  // namespace

class Set::Table : public Dict<KeyNode> {
 public:
  bool add(HashedKey member) {
    if (find(member)) return false;
    insert(KeyNode::make(member.text), member.hash);
    return true;
  }

  static std::unique_ptr<Table> copy_of(const Set& set, size_t capacity) {
    auto table = std::make_unique<Table>();
    table->reserve(capacity);
    NumberText scratch;
    set.for_each([&](Element member) { table->insert(KeyNode::make(member.text(scratch))); });
    return table;
  }
};

Set::Set() = default;
Set::Set(Set&& other) noexcept = default;
Set& Set::operator=(Set&& other) noexcept = default;
Set::~Set() = default;

Set Set::make_packed() {
  Set set;
  set.convert_to_packed();
  return set;
}

Set Set::adopt(IntSet members, const SetLimits& limits) {
  Set set;
  set.members_ = std::move(members);
  if (!fits_intset(set.size(), limits)) set.convert_to_table(set.size());
  return set;
}

std::optional<Set> Set::adopt(ZipList members, const SetLimits& limits) {
  if (!has_distinct_keys(members, 1)) return std::nullopt;
  Set set;
  set.members_ = std::move(members);
  if (!fits_packed(set.size(), 0, limits)) set.convert_to_table(set.size());
  return set;
}

Set Set::clone() const {
  Set copy;
  if (integers()) {
    copy.members_ = integers()->clone();
  } else if (packed()) {
    copy.members_ = packed()->clone();
  } else {
    copy.members_ = Table::copy_of(*this, size());
  }
  return copy;
}

size_t Set::size() const {
  if (integers()) return integers()->size();
  return packed() ? packed()->size() : table()->size();
}

void Set::prefetch_member(MemberHint& hint) const {
  if (table()) hint.fetch_from_dict(*table());
  if (packed()) hint.fetch_from(*packed());
}

std::string_view Set::encoding_name() const {
  if (integers()) return "intset";
  return packed() ? "listpack" : "hashtable";
}

std::vector<TableSurvey> Set::survey() const {
  return table() ? survey_tables(*table()) : std::vector<TableSurvey>();
}

bool Set::is_untidy() const { return table() && table()->is_untidy(); }

bool Set::tidy(size_t buckets) { return table() && table()->tidy(buckets); }

uint64_t Set::compact(Compactor& compactor, uint64_t cursor) {
  if (table())
    return table()->compact(compactor, cursor, [&](KeyNode& node) { return compactor.move(&node); });
  packed() ? std::get<ZipList>(members_).compact(compactor) : std::get<IntSet>(members_).compact(compactor);
  return 0;
}

size_t Set::memory_usage(size_t samples) const {
  if (integers()) return integers()->memory_usage();
  if (packed()) return packed()->memory_usage();
  return usable_size(table()) + table()->table_bytes() + estimate_node_bytes(*table(), samples);
}

bool Set::contains(Element member) const {
  if (integers()) {
    const auto value = member.to_integer();
    return value && integers()->contains(*value);
  }
  NumberText scratch;
  const std::string_view text = member.text(scratch);
  return packed() ? packed()->find(text) != packed()->end() : table()->find(text) != nullptr;
}

bool Set::add(Element member, const SetLimits& limits) {
  if (auto* numbers = std::get_if<IntSet>(&members_)) {
    if (const auto value = member.to_integer()) {
      if (!numbers->insert(*value)) return false;
      if (!fits_intset(numbers->size(), limits)) convert_to_table(numbers->size());
      return true;
    }
    if (can_pack(*numbers, member.bytes(), limits)) {
      convert_to_packed();
    } else {
      convert_to_table(numbers->size() + 1);
    }
  }
  NumberText scratch;
  const std::string_view text = member.text(scratch);
  if (auto* list = std::get_if<ZipList>(&members_)) {
    if (list->find(text) != list->end()) return false;
    if (fits_packed(list->size() + 1, text.size(), limits) && has_room(*list, text.size())) {
      list->push_back(member);
      return true;
    }
    convert_to_table(list->size() + 1);
  }
  return table()->add(text);
}

bool Set::remove(Element member) {
  if (auto* numbers = std::get_if<IntSet>(&members_)) {
    const auto value = member.to_integer();
    return value && numbers->erase(*value);
  }
  NumberText scratch;
  const std::string_view text = member.text(scratch);
  if (auto* list = std::get_if<ZipList>(&members_)) {
    const ZipList::Position at = list->find(text);
    if (at == list->end()) return false;
    list->erase(at);
    return true;
  }
  return table()->erase(text);
}

void Set::reserve(size_t count, Element first, const SetLimits& limits) {
  if (table()) return;
  const bool is_new = empty();
  const bool may_be_intset = !is_new || first.to_integer().has_value();
  if (integers() && may_be_intset && fits_intset(count, limits)) return;
  if (!fits_packed(count, 0, limits) || (integers() && !is_new)) {
    convert_to_table(count);
  } else if (integers()) {
    convert_to_packed();
  }
}

void Set::pack_integers(const SetLimits& limits) {
  if (integers() || !fits_intset(size(), limits)) return;
  IntSet numbers;
  for_each([&](Element member) {
    if (const auto value = member.to_integer()) numbers.insert(*value);
  });
  if (numbers.size() == size()) members_ = std::move(numbers);
}

void Set::for_each(Visitor visit) const {
  if (const IntSet* numbers = integers()) {
    for (size_t index = 0, count = numbers->size(); index < count; ++index) visit(Element((*numbers)[index]));
  } else if (const ZipList* list = packed()) {
    for (auto at = list->begin(), end = list->end(); at != end; at = list->next(at)) visit(list->at(at));
  } else {
    table()->for_each([&](const KeyNode& node) { visit(node.key()); });
  }
}

void Set::for_each_while(FunctionRef<bool(Element)> visit) const {
  bool goes_on = true;
  if (const IntSet* numbers = integers()) {
    for (size_t index = 0, count = numbers->size(); goes_on && index < count; ++index)
      goes_on = visit(Element((*numbers)[index]));
  } else if (const ZipList* list = packed()) {
    for (auto at = list->begin(), end = list->end(); goes_on && at != end; at = list->next(at))
      goes_on = visit(list->at(at));
  } else {
    uint64_t cursor = 0;  // a scan repeats nothing in a table that stands still
    do {
      cursor = table()->scan(cursor, [&](const KeyNode& node) { goes_on = goes_on && visit(node.key()); });
    } while (goes_on && cursor != 0);
  }
}

uint64_t Set::scan(uint64_t cursor, Visitor visit) const {
  if (table()) return table()->scan(cursor, [&](const KeyNode& node) { visit(node.key()); });
  for_each(visit);
  return 0;
}

Element Set::random_member(Random& random) const {
  assert(!empty());
  if (table()) return table()->random_node(random).key();
  const size_t index = random.below(size());
  return integers() ? Element((*integers())[index]) : packed()->at(packed()->position_of(index));
}

void Set::sample(size_t count, Random& random, Visitor visit) const {
  assert(count <= size());
  if (count == 1) {
    visit(random_member(random));
  } else if (packed() || favours_one_pass(count, size())) {
    Selection selection(count, size(), random);
    for_each([&](Element member) {
      if (selection.takes_next()) visit(member);
    });
  } else if (table()) {
    draw_distinct_nodes(*table(), count, random, [&](const KeyNode& node) { visit(node.key()); });
  } else {
    for (std::unordered_set<int64_t> seen(count); seen.size() < count;) {
      const Element member = random_member(random);
      if (seen.insert(member.integer()).second) visit(member);
    }
  }
}

void Set::draw(Random& random, FunctionRef<bool(Element)> visit) const {
  assert(!empty());
  std::vector<Element> indexed;  // spares each draw a walk through the ZipList
  if (packed()) {
    indexed.reserve(size());
    for_each([&](Element member) { indexed.push_back(member); });
  }
  while (visit(packed() ? indexed[random.below(indexed.size())] : random_member(random))) {
  }
}

void Set::pop(size_t count, Random& random, const SetLimits& limits, Visitor visit) {
  // When few members stay, a new set of those costs less than all the removals, and may be a packed one.
  constexpr size_t kRebuildRatio = 5;
  if ((size() - count) * kRebuildRatio > count) {
    for (; count > 0; --count) pop_one(random, visit);
    return;
  }
  Set survivors = integers() ? Set() : make_packed();
  Selection selection(count, size(), random);
  for_each([&](Element member) {
    if (selection.takes_next()) {
      visit(member);
    } else {
      survivors.add(member, limits);
    }
  });
  *this = std::move(survivors);
}

Set::Table* Set::table() const {
  const auto* owner = std::get_if<std::unique_ptr<Table>>(&members_);
  return owner ? owner->get() : nullptr;
}

void Set::convert_to_packed() {
  ZipList list;
  for_each([&](Element member) { list.push_back(member); });
  members_ = std::move(list);
}

void Set::convert_to_table(size_t capacity) { members_ = Table::copy_of(*this, std::max(capacity, size())); }

void Set::pop_one(Random& random, Visitor visit) {
  if (auto* list = std::get_if<ZipList>(&members_)) {
    const ZipList::Position at = list->position_of(random.below(list->size()));
    visit(list->at(at));
    list->erase(at);
    return;
  }
  const Element member = random_member(random);
  visit(member);
  remove(member);  // a Dict is done with the key before it frees the node that the key views
}

}  // namespace dunlin
