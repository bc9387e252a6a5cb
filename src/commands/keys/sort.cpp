// SORT and SORT_RO.

#include <algorithm>
#include <string>
#include <vector>

#include "dunlin/commands/keys/sorting.h"
#include "dunlin/commands/lists/list_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/authority.h"
#include "dunlin/engine/options.h"
#include "dunlin/types/hash.h"
#include "dunlin/types/set.h"
#include "dunlin/types/string.h"
#include "dunlin/types/zset.h"

namespace dunlin {
namespace {

constexpr ErrorText kBadWeight{"ERR One or more scores can't be converted into double"};

/// What BY and GET name for an element: `#` is the element, `a*b` the string at the key with the element in
/// place of the first star, and `a*b->field` a field of the hash there. Anything else names nothing.
class Pattern {
 public:
  explicit Pattern(std::string_view text) : key_(text), star_(text.find('*')) {
    const size_t arrow = text.find("->", star_);
    if (arrow != std::string_view::npos && arrow + 2 < text.size()) {
      key_ = text.substr(0, arrow);
      field_ = text.substr(arrow + 2);
    }
  }

  bool names_keys() const { return star_ != std::string_view::npos; }

  /// The key's name is built in `scratch`. The result is valid until the next lookup.
  std::optional<Element> look_up(Database& db, std::string_view element, std::string& scratch) const {
    if (!names_keys()) return key_ == "#" ? std::optional<Element>(element) : std::nullopt;
    scratch.assign(key_.substr(0, star_)).append(element).append(key_.substr(star_ + 1));
    Entry* entry = db.find_to_read(HashedKey(scratch));
    if (!entry || entry->type() != (field_.empty() ? String::kType : Hash::kType)) return std::nullopt;
    if (field_.empty()) return entry->string();
    if (entry->has_timed_fields() && db.deletes_expired())
      entry = db.drop_fields_if_due(*entry, {&field_, 1});
    if (!entry || entry->as<Hash>().is_due(field_, db.expired_before())) return std::nullopt;
    return entry->as<Hash>().get(field_);
  }

 private:
  std::string_view key_;
  size_t star_;
  std::string_view field_;
};

constexpr std::string_view kElementItself = "#";

struct SortOptions {
  Pattern by{kElementItself};
  std::vector<Pattern> gets;
  bool sorts = true;
  bool alpha = false;
  bool descending = false;
  int64_t offset = 0;
  /// Negative: all.
  int64_t count = -1;
  std::optional<size_t> destination;
};

Error pattern_denied(std::string_view option) {
  return Error::format("ERR {} option of SORT denied due to insufficient ACL permissions.", option);
}

/// In a cluster, a pattern must keep to the slot of the key that is sorted.
Status check_pattern_slot(const Call& call, std::string_view option, std::string_view pattern) {
  if (!call.keyspace().is_clustered || !Pattern(pattern).names_keys() ||
      pattern_slot(pattern) == key_slot(call.arg(1)))
    return {};
  return Error::format(
      "ERR {} option of SORT denied in Cluster mode when keys formed by the pattern may be in different "
      "slots.",
      option);
}

Result<SortOptions> parse_options(const SortParts& parts, const Call& call, bool may_store) {
  const bool may_reach_keys = parts.authority.may_read_any_key(call);
  SortOptions given;
  Options options(call, 2);
  while (options.next()) {
    if (options.take("ASC")) given.descending = false;
    options.flag("DESC", given.descending);
    options.flag("ALPHA", given.alpha);
    if (options.take("LIMIT", 2)) {
      given.offset = DUNLIN_TRY(options.integer());
      given.count = DUNLIN_TRY(options.integer());
    }
    if (may_store && options.take("STORE", 1)) given.destination = options.index();
    if (options.take("BY", 1)) {
      DUNLIN_TRY(check_pattern_slot(call, "BY", options.rest().front()));
      given.by = Pattern(options.text());
      if (given.by.names_keys() && !may_reach_keys) return pattern_denied("BY");
      given.sorts = given.sorts && given.by.names_keys();
    }
    if (options.take("GET", 1)) {
      DUNLIN_TRY(check_pattern_slot(call, "GET", options.rest().front()));
      if (!may_reach_keys) return pattern_denied("GET");
      given.gets.emplace_back(options.text());
    }
  }
  DUNLIN_TRY(options.finish());
  if (given.gets.empty()) given.gets.emplace_back(kElementItself);
  return given;
}

/// The part of `size` elements that LIMIT leaves.
RankRange window(const SortOptions& options, size_t size) {
  const size_t first = std::min<size_t>(std::max<int64_t>(options.offset, 0), size);
  return {.first = first, .count = std::min(options.count < 0 ? size : options.count, size - first)};
}

/// Adds the elements at `ranks`, counted in the collection's own order or against it. A set has only one.
void collect(const Entry& source, RankRange ranks, bool reversed, Sorter& sorter) {
  sorter.items().reserve(ranks.count);
  if (source.is<List>()) {
    source.as<List>().walk(reversed ? ListEnd::kBack : ListEnd::kFront, ranks.first, ranks.count,
                           [&](Element element) {
                             sorter.add(element);
                             return true;
                           });
  } else if (source.is<ZSet>()) {
    if (reversed) ranks.first = source.element_count() - ranks.first - ranks.count;
    source.as<ZSet>().visit(ranks, reversed ? Order::kDescending : Order::kAscending,
                            [&](Element member, double) { sorter.add(member); });
  } else {
    size_t rank = 0;
    source.as<Set>().for_each([&](Element member) {
      if (rank++ >= ranks.first && sorter.items().size() < ranks.count) sorter.add(member);
    });
  }
}

/// Leaves in `sorter` the elements of the result, in order.
Status select(const Call& call, const Entry& source, const SortOptions& options, Sorter& sorter) {
  const size_t size = source.element_count();
  const RankRange kept = window(options, size);
  if (!options.sorts) {
    collect(source, kept, options.descending, sorter);
    return {};
  }
  collect(source, {.first = 0, .count = size}, false, sorter);
  // A replay must store the same list, though its set may have another encoding, and so another order.
  if (options.destination && options.alpha && options.by.names_keys() && source.is<Set>())
    sorter.forget_arrival();
  std::string key;
  bool all_weighed = true;
  for (Sorter::Item& item : sorter.items()) {
    const DecodingScope scope;
    const auto weight = options.by.look_up(call.db(), item.element, key);
    if (weight && !sorter.weigh(item, *weight)) all_weighed = false;
  }
  if (!all_weighed) return kBadWeight;
  sorter.sort(options.descending, kept.first, kept.count);
  return {};
}

Status reply_result(const Call& call, const SortOptions& options, Sorter& sorter) {
  Reply reply = call.reply();
  reply.array(sorter.items().size() * options.gets.size());
  std::string key;
  for (const Sorter::Item& item : sorter.items()) {
    if (reply.overflowed()) break;
    const DecodingScope scope;
    for (const Pattern& get : options.gets) reply.bulk_or_null(get.look_up(call.db(), item.element, key));
  }
  return {};
}

Status store_result(const Call& call, const SortOptions& options, Sorter& sorter) {
  List list;
  std::string key;
  NumberText scratch;
  for (const Sorter::Item& item : sorter.items()) {
    for (const Pattern& get : options.gets) {
      const DecodingScope scope;
      const auto value = get.look_up(call.db(), item.element, key);
      const std::string_view text = value ? value->text(scratch) : "";
      DUNLIN_TRY(check_list_elements({&text, 1}));
      list.push(ListEnd::kBack, {&text, 1}, call.limits().list);
    }
  }
  call.reply().integer(list.size());
  call.store(*options.destination, std::move(list), "sortstore");
  return {};
}

Sorter::Weights weights_for(const SortOptions& options) {
  if (!options.alpha) return Sorter::Weights::kNumbers;
  // What is stored must not depend on the locale.
  return options.destination ? Sorter::Weights::kBytes : Sorter::Weights::kCollated;
}

template <bool kMayStore>
Status sort(const SortParts& parts, Call& call) {
  auto options = DUNLIN_TRY(parse_options(parts, call, kMayStore));
  const Entry* source = call.db().find_to_read(call.key(1));
  const ValueType type = source ? source->type() : List::kType;
  if (type != List::kType && type != Set::kType && type != ZSet::kType) return errors::kWrongType;

  // A set's own order differs between servers, so it is never stored or shown to a script.
  if (!options.sorts && type == Set::kType && (options.destination || call.origin() == Origin::kScript)) {
    options.sorts = options.alpha = true;
    options.by = Pattern(kElementItself);
  }
  Sorter sorter(weights_for(options));
  if (source) {
    DUNLIN_TRY(select(call, *source, options, sorter));
  }
  return options.destination ? store_result(call, options, sorter) : reply_result(call, options, sorter);
}

void find_source_key(Args /*args*/, KeyUses& uses) { uses.push_back({1, kRo | kAccess}); }

void find_source_and_destination_keys(Args args, KeyUses& uses) {
  find_source_key(args, uses);
  std::optional<size_t> destination;
  for (size_t i = 2; i + 1 < args.size(); ++i) {
    const auto is = [word = args[i]](std::string_view keyword) {
      return equals_ignoring_case(word, keyword);
    };
    if (is("STORE")) destination = i + 1;
    if (is("STORE") || is("BY") || is("GET")) i += 1;
    if (is("LIMIT")) i += 2;
  }
  if (destination) uses.push_back({*destination, kOw | kUpdate});
}

constexpr uint32_t kSortCategories = kCatList | kCatSet | kCatSortedSet | kCatDangerous;

constexpr Command kSortCommands[] = {
    {.name = "sort",
     .run = with<sort<true>>,
     .arity = -2,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRo | kAccess), unknown_keys(kRo | kAccess), unknown_keys(kOw | kUpdate)},
     .find_keys = find_source_and_destination_keys,
     .categories = kSortCategories,
     .syntax = "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA] "
               "[STORE destination]",
     .summary = "Sort a list, set or sorted set, and return or store the result."},
    {.name = "sort_ro",
     .run = with<sort<false>>,
     .arity = -2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess), unknown_keys(kRo | kAccess)},
     .find_keys = find_source_key,
     .categories = kSortCategories,
     .syntax = "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA]",
     .summary = "Sort a list, set or sorted set, and return the result."},
};

}  // namespace

std::span<const Command> tables::sort() { return kSortCommands; }

}  // namespace dunlin
