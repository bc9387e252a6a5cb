#include "dunlin/types/hash.h"

#include <algorithm>
#include <cassert>
#include <utility>
#include <vector>

#include "dunlin/containers/dict_survey.h"
#include "dunlin/types/compressed_hash.h"
#include "dunlin/types/hash_table.h"
#include "dunlin/types/packing.h"
#include "dunlin/types/sampling.h"

namespace dunlin {

Hash::Hash() = default;
Hash::Hash(Hash&& other) noexcept = default;
Hash& Hash::operator=(Hash&& other) noexcept = default;
Hash::~Hash() = default;

std::optional<Hash> Hash::adopt(ZipList pairs, const PackedLimits& limits) {
  if (!has_distinct_keys(pairs, 2)) return std::nullopt;
  Hash hash;
  hash.fields_ = std::move(pairs);
  hash.reserve(hash.size(), limits);
  return hash;
}

Hash Hash::clone() const {
  Hash copy;
  if (packed()) {
    copy.fields_ = packed()->clone();
  } else if (timed_list()) {
    copy.fields_ = TimedList{timed_list()->clone()};
  } else if (compressed()) {
    copy.fields_ = compressed()->clone();
  } else {
    copy.fields_ = Table::copy_of(*this, size());
  }
  return copy;
}

size_t Hash::size() const {
  if (packed()) return packed()->size() / 2;
  if (table()) return table()->nodes().size();
  return compressed() ? compressed()->size() : timed_list()->size() / 3;
}

void Hash::prefetch_member(MemberHint& hint) const {
  if (table()) {
    table()->prefetch_member(hint);
  } else if (list()) {
    hint.fetch_from(*list());
  } else {
    hint.fetch_from_block(compressed(),
                          [this] { return sizeof(CompressedHash) + compressed()->text().stored_size(); });
  }
}

std::string_view Hash::encoding_name() const {
  if (timed_list()) return "listpackex";
  return is_list_of_pairs() ? "listpack" : "hashtable";
}

std::vector<TableSurvey> Hash::survey() const {
  if (compressed()) return expanded().survey();
  return table() ? survey_tables(table()->nodes()) : std::vector<TableSurvey>();
}

bool Hash::is_untidy() const { return table() && table()->nodes().is_untidy(); }

bool Hash::tidy(size_t buckets) { return table() && table()->tidy(buckets); }

uint64_t Hash::compact(Compactor& compactor, uint64_t cursor) {
  if (table()) return table()->compact(compactor, cursor);
  if (auto* owner = std::get_if<CompressedHashPtr>(&fields_)) {
    owner->reset(static_cast<CompressedHash*>(compactor.move(owner->release())));
  } else {
    edit_list().compact(compactor);
  }
  return 0;
}

size_t Hash::memory_usage(size_t samples) const {
  if (compressed()) return usable_size(compressed());
  return table() ? table()->memory_usage(samples) : list()->memory_usage();
}

std::optional<Element> Hash::get(std::string_view field) const {
  if (const ZipList* entries = list()) {
    const ZipList::Position at = entries->find(field, stride());
    if (at != entries->end()) return entries->at(entries->next(at));
  } else if (compressed()) {
    return compressed()->get(field);
  } else if (const PairNode* node = table()->nodes().find(field)) {
    return node->value();
  }
  return std::nullopt;
}

/// `produce` is an Updater whose type is known, so that set() pays nothing for it.
template <class Produce>
bool Hash::write(std::string_view field, const PackedLimits& limits, bool keeps_deadline, Produce produce) {
  expand_if_compressed();
  Table* large = table();
  if (!large) return write_packed(field, limits, keeps_deadline, produce);
  const HashedKey key(field);
  PairNode* node = large->nodes().find(key);
  const std::optional<Element> value = produce(node ? std::optional<Element>(node->value()) : std::nullopt);
  if (!value) return false;
  large->put(key, node, *value, keeps_deadline ? large->deadline_of(node) : kNever);
  return node == nullptr;
}

template <class Produce>
bool Hash::write_packed(std::string_view field, const PackedLimits& limits, bool keeps_deadline,
                        Produce produce) {
  ZipList& entries = edit_list();
  const ZipList::Position at = entries.find(field, stride());
  const bool is_new = at == entries.end();
  const ZipList::Position value_at = is_new ? at : entries.next(at);
  const std::optional<Element> value = produce(is_new ? std::nullopt : std::optional(entries.at(value_at)));
  if (!value) return false;

  const size_t count = size() + (is_new ? 1 : 0);
  const size_t value_size = value->size();
  if (std::cmp_greater(count, limits.max_entries) ||
      std::cmp_greater(std::max(field.size(), value_size), limits.max_value) ||
      !has_room(entries, field.size() + value_size)) {
    convert_to_table(count);
    const HashedKey key(field);
    PairNode* node = table()->nodes().find(key);
    table()->put(key, node, *value, keeps_deadline ? table()->deadline_of(node) : kNever);
  } else if (is_new) {
    const Element lasting[] = {field, *value, Element(int64_t{0})};
    entries.insert(at, std::span<const Element>(lasting, stride()));
  } else {
    entries.replace(value_at, *value);
    if (timed_list() && !keeps_deadline) move_in_timed_list(at, field, kNever);
  }
  return is_new;
}

bool Hash::set(std::string_view field, Element value, const PackedLimits& limits) {
  return write(field, limits, false, [&](std::optional<Element> /*old*/) { return value; });
}

bool Hash::update(std::string_view field, const PackedLimits& limits, Updater updater) {
  return write(field, limits, true, updater);
}

bool Hash::remove(std::string_view field) {
  expand_if_compressed();
  if (table()) return table()->remove(field);
  const ZipList::Position at = list()->find(field, stride());
  if (at == list()->end()) return false;
  edit_list().erase(at, stride());
  return true;
}

void Hash::reserve(size_t count, const PackedLimits& limits) {
  expand_if_compressed();
  if (!table() && std::cmp_greater(count, limits.max_entries)) convert_to_table(count);
}

void Hash::for_each(Visitor visit) const {
  if (compressed()) {
    compressed()->for_each(visit);
    return;
  }
  const ZipList* entries = list();
  if (!entries) {
    table()->nodes().for_each([&](const PairNode& node) { visit(node.key(), node.value()); });
    return;
  }
  const bool skips_deadlines = timed_list() != nullptr;
  for (auto at = entries->begin(), end = entries->end(); at != end;) {
    const ZipList::Position value_at = entries->next(at);
    visit(entries->at(at), entries->at(value_at));
    at = entries->next(skips_deadlines ? entries->next(value_at) : value_at);
  }
}

uint64_t Hash::scan(uint64_t cursor, Visitor visit) const {
  if (table())
    return table()->nodes().scan(cursor, [&](const PairNode& node) { visit(node.key(), node.value()); });
  if (compressed()) return compressed()->scan(cursor, visit);
  for_each(visit);
  return 0;
}

Element Hash::random_field(Random& random) const {
  assert(!empty());
  if (table()) return table()->random_node(random).key();
  if (list()) return list()->at(list()->position_of(random.below(size()) * stride()));
  Element picked("");
  sample(1, random, [&](Element field, Element /*value*/) { picked = field; });
  return picked;
}

void Hash::sample(size_t count, Random& random, Visitor visit) const {
  assert(count <= size());
  if (table() && !favours_one_pass(count, size())) {
    table()->draw_distinct(count, random, [&](const PairNode& node) { visit(node.key(), node.value()); });
    return;
  }
  Selection selection(count, size(), random);
  for_each([&](Element field, Element value) {
    if (selection.takes_next()) visit(field, value);
  });
}

void Hash::draw(Random& random, FunctionRef<bool(Element, Element)> visit) const {
  assert(!empty());
  std::vector<std::pair<Element, Element>> indexed;  // spares each draw a walk through the fields
  if (!table()) {
    indexed.reserve(size());
    for_each([&](Element field, Element value) { indexed.emplace_back(field, value); });
  }
  for (bool wants_more = true; wants_more;) {
    if (!table()) {
      const auto& [field, value] = indexed[random.below(indexed.size())];
      wants_more = visit(field, value);
    } else {
      const PairNode& node = table()->random_node(random);
      wants_more = visit(node.key(), node.value());
    }
  }
}

void Hash::convert_to_table(size_t capacity) { fields_ = Table::copy_of(*this, std::max(capacity, size())); }

}  // namespace dunlin
