#include "dunlin/types/hash.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "dunlin/containers/dict.h"
#include "dunlin/containers/string_nodes.h"
#include "dunlin/types/packing.h"
#include "dunlin/types/sampling.h"

namespace dunlin {
namespace {

/// The ZipList entries of one field.
constexpr size_t kPair = 2;

}  // namespace

class Hash::Table : public Dict<PairNode> {
 public:
  /// `node` is the field's present node, or null.
  void put(HashedKey field, PairNode* node, Element value) {
    NumberText scratch;
    const std::string_view text = value.text(scratch);
    if (!node) {
      insert(PairNode::make(field.text, text), field.hash);
    } else if (!node->overwrite(text)) {
      replace(PairNode::make(field.text, text), field.hash);
    }
  }

  static std::unique_ptr<Table> copy_of(const Hash& hash, size_t capacity) {
    auto table = std::make_unique<Table>();
    table->reserve(capacity);
    NumberText scratch;
    hash.for_each([&](Element field, Element value) { table->put(field.text(scratch), nullptr, value); });
    return table;
  }
};

Hash::Hash() = default;
Hash::Hash(Hash&& other) noexcept = default;
Hash& Hash::operator=(Hash&& other) noexcept = default;
Hash::~Hash() = default;

std::optional<Hash> Hash::adopt(ZipList pairs, const PackedLimits& limits) {
  if (!has_distinct_keys(pairs, kPair)) return std::nullopt;
  Hash hash;
  hash.pairs_ = std::move(pairs);
  hash.reserve(hash.size(), limits);
  return hash;
}

Hash Hash::clone() const {
  Hash copy;
  if (packed()) {
    copy.pairs_ = packed()->clone();
  } else {
    copy.pairs_ = Table::copy_of(*this, size());
  }
  return copy;
}

size_t Hash::size() const { return packed() ? packed()->size() / kPair : table()->size(); }

std::string_view Hash::encoding_name() const { return packed() ? "listpack" : "hashtable"; }

size_t Hash::memory_usage(size_t samples) const {
  if (packed()) return packed()->memory_usage();
  return usable_size(table()) + table()->table_bytes() + estimate_node_bytes(*table(), samples);
}

std::optional<Element> Hash::get(std::string_view field) const {
  if (const ZipList* list = packed()) {
    const ZipList::Position at = list->find(field, kPair);
    if (at != list->end()) return list->at(list->next(at));
  } else if (const PairNode* node = table()->find(field)) {
    return node->value();
  }
  return std::nullopt;
}

/// `produce` is an Updater whose type is known, so that set() pays nothing for it.
template <class Produce>
bool Hash::write(std::string_view field, const PackedLimits& limits, Produce produce) {
  if (packed()) return write_packed(field, limits, produce);
  const HashedKey key(field);
  PairNode* node = table()->find(key);
  const std::optional<Element> value = produce(node ? std::optional<Element>(node->value()) : std::nullopt);
  if (!value) return false;
  table()->put(key, node, *value);
  return node == nullptr;
}

template <class Produce>
bool Hash::write_packed(std::string_view field, const PackedLimits& limits, Produce produce) {
  auto& list = std::get<ZipList>(pairs_);
  const ZipList::Position at = list.find(field, kPair);
  const bool is_new = at == list.end();
  const ZipList::Position value_at = is_new ? at : list.next(at);
  const std::optional<Element> value = produce(is_new ? std::nullopt : std::optional(list.at(value_at)));
  if (!value) return false;

  const size_t count = list.size() / kPair + (is_new ? 1 : 0);
  const size_t value_size = value->size();
  if (std::cmp_greater(count, limits.max_entries) ||
      std::cmp_greater(std::max(field.size(), value_size), limits.max_value) ||
      !has_room(list, field.size() + value_size)) {
    convert_to_table(count);
    const HashedKey key(field);
    table()->put(key, table()->find(key), *value);
  } else if (is_new) {
    const Element pair[] = {field, *value};
    list.insert(at, pair);
  } else {
    list.replace(value_at, *value);
  }
  return is_new;
}

bool Hash::set(std::string_view field, Element value, const PackedLimits& limits) {
  return write(field, limits, [&](std::optional<Element> /*old*/) { return value; });
}

bool Hash::update(std::string_view field, const PackedLimits& limits, Updater updater) {
  return write(field, limits, updater);
}

bool Hash::remove(std::string_view field) {
  auto* list = std::get_if<ZipList>(&pairs_);
  if (!list) return table()->erase(field);
  const ZipList::Position at = list->find(field, kPair);
  if (at == list->end()) return false;
  list->erase(at, kPair);
  return true;
}

void Hash::reserve(size_t count, const PackedLimits& limits) {
  if (packed() && std::cmp_greater(count, limits.max_entries)) convert_to_table(count);
}

void Hash::for_each(Visitor visit) const {
  const ZipList* list = packed();
  if (!list) {
    table()->for_each([&](const PairNode& node) { visit(node.key(), node.value()); });
    return;
  }
  for (auto at = list->begin(), end = list->end(); at != end;) {
    const ZipList::Position value_at = list->next(at);
    visit(list->at(at), list->at(value_at));
    at = list->next(value_at);
  }
}

uint64_t Hash::scan(uint64_t cursor, Visitor visit) const {
  if (table()) return table()->scan(cursor, [&](const PairNode& node) { visit(node.key(), node.value()); });
  for_each(visit);
  return 0;
}

Element Hash::random_field(Random& random) const {
  if (table()) return table()->random_node(random).key();
  return packed()->at(packed()->position_of(random.below(size()) * kPair));
}

void Hash::sample(size_t count, Random& random, Visitor visit) const {
  if (table() && !favours_one_pass(count, size())) {
    draw_distinct_nodes(*table(), count, random,
                        [&](const PairNode& node) { visit(node.key(), node.value()); });
    return;
  }
  Selection selection(count, size(), random);
  for_each([&](Element field, Element value) {
    if (selection.takes_next()) visit(field, value);
  });
}

void Hash::draw(Random& random, FunctionRef<bool(Element, Element)> visit) const {
  std::vector<std::pair<Element, Element>> indexed;  // spares each draw a walk through the ZipList
  if (packed()) {
    indexed.reserve(size());
    for_each([&](Element field, Element value) { indexed.emplace_back(field, value); });
  }
  for (bool wants_more = true; wants_more;) {
    if (packed()) {
      const auto& [field, value] = indexed[random.below(indexed.size())];
      wants_more = visit(field, value);
    } else {
      const PairNode& node = table()->random_node(random);
      wants_more = visit(node.key(), node.value());
    }
  }
}

Hash::Table* Hash::table() const {
  const auto* owner = std::get_if<std::unique_ptr<Table>>(&pairs_);
  return owner ? owner->get() : nullptr;
}

void Hash::convert_to_table(size_t capacity) { pairs_ = Table::copy_of(*this, std::max(capacity, size())); }

}  // namespace dunlin
