#pragma once

#include <concepts>
#include <memory>

#include "dunlin/containers/decoding_scope.h"
#include "dunlin/keyspace/data_digest.h"
#include "dunlin/keyspace/entry.h"
#include "dunlin/persistence/aof/commands.h"
#include "dunlin/persistence/rdb/value.h"
#include "dunlin/types/member_hint.h"
#include "dunlin/types/string.h"

namespace dunlin {

/// The class of a value. It lives inside its key's entry and is moved by copying its bytes, so it must be
/// small and hold no pointer into itself. It may also be Tidiable, and have `prefetch_member(MemberHint&)`.
template <class T>
concept StoredValue = std::movable<T> && sizeof(T) <= 24 && alignof(T) <= alignof(void*) &&
                      requires(T& value, const T& view, Compactor& compactor) {
                        { T::kType } -> std::convertible_to<ValueType>;
                        { view.clone() } -> std::same_as<T>;
                        // How many elements it has.
                        { view.size() } -> std::same_as<size_t>;
                        // As OBJECT ENCODING tells it.
                        { view.encoding_name() } -> std::same_as<std::string_view>;
                        // Its heap bytes, estimated from so many elements (0: all).
                        { view.memory_usage(size_t{0}) } -> std::same_as<size_t>;
                        // See Compactor.
                        { value.compact(compactor, uint64_t{0}) } -> std::same_as<uint64_t>;
                      };

/// What a traits class is given of a value: the object, or for a string, which has several forms, its text.
template <class T>
decltype(auto) view_of(const Entry& entry) {
  if constexpr (std::same_as<T, String>) {
    return entry.string();
  } else {
    return entry.as<T>();
  }
}

/// The one declaration of a type: its class, and all that the class itself cannot know.
template <class Traits, class T = Traits::Value>
concept ValueTraits =
    StoredValue<T> &&
    requires(const Entry& entry, const T& value, DataDigest& digest, rdb::Writer& out, rdb::Reader& in,
             const rdb::ReadContext& context, aof::CommandWriter& commands) {
      // As TYPE tells it.
      { Traits::kName } -> std::convertible_to<std::string_view>;
      { Traits::kEventClass } -> std::convertible_to<EventClass>;
      // Whether freeing it takes more than so many calls of the allocator, and may be worth another thread.
      { Traits::has_more_blocks_than(value, size_t{0}) } -> std::same_as<bool>;
      // The type's number in a digest, and then its contents.
      { Traits::kDigestCode } -> std::convertible_to<uint32_t>;
      Traits::digest(digest, view_of<T>(entry));
      // Every RDB type that it reads, and the oldest that holds this value, which write_rdb() uses.
      { Traits::kRdbTypes } -> std::convertible_to<std::span<const rdb::Type>>;
      { Traits::rdb_type_of(view_of<T>(entry)) } -> std::same_as<rdb::Type>;
      Traits::write_rdb(out, view_of<T>(entry));
      // What it returns does not matter once the reader has failed.
      {
        Traits::read_rdb(in, rdb::Type{}, context)
      } -> std::same_as<std::remove_cvref_t<decltype(view_of<T>(entry))>>;
      Traits::write_aof(commands, view_of<T>(entry));
    };

namespace detail {

template <class Traits, class T = Traits::Value>
EntryPtr read_entry(rdb::Reader& in, rdb::Type type, const rdb::ReadContext& context, std::string_view key,
                    UnixMillis deadline) {
  auto value = Traits::read_rdb(in, type, context);
  if (!in.ok()) return nullptr;
  if constexpr (std::same_as<T, String>) {
    return Entry::make_string(key, value, deadline);
  } else {
    return KeepsKeyWhenEmpty<T> || !value.empty() ? Entry::make(key, std::move(value), deadline) : nullptr;
  }
}

template <class Traits, class T = Traits::Value>
rdb::Type rdb_type_of(const Entry& entry) {
  // With one form there is no need to look, which would decode a compressed string.
  if (std::size(Traits::kRdbTypes) == 1) return Traits::kRdbTypes[0];
  return Traits::rdb_type_of(view_of<T>(entry));
}

template <class T>
bool is_untidy(const Entry& entry) {
  if constexpr (Tidiable<T>) return entry.as<T>().is_untidy();
  return false;
}

template <class T>
bool tidy(Entry& entry, size_t buckets) {
  if constexpr (Tidiable<T>) return entry.as<T>().tidy(buckets);
  return false;
}

template <class T>
void prefetch_member(const Entry& entry, MemberHint& hint) {
  if constexpr (requires { entry.as<T>().prefetch_member(hint); }) entry.as<T>().prefetch_member(hint);
}

}  // namespace detail

/// Makes a type known to the keyspace, to files and to the commands that work on any key. See
/// declare_value_kind().
template <ValueTraits Traits>
void declare_value_type() {
  using T = Traits::Value;
  static_assert(std::to_underlying(T::kType) < kMaxValueTypes);
  declare_value_kind({
      .type = T::kType,
      .name = Traits::kName,
      .event_class = Traits::kEventClass,
      .destroy = [](Entry& entry) { std::destroy_at(&entry.as<T>()); },
      .move = [](Entry& entry, std::string_view key,
                 UnixMillis deadline) { return Entry::make(key, std::move(entry.as<T>()), deadline); },
      .copy = [](const Entry& entry,
                 std::string_view key) { return Entry::make(key, entry.as<T>().clone(), entry.deadline()); },
      .encoding_name = [](const Entry& entry) { return entry.as<T>().encoding_name(); },
      .size = [](const Entry& entry) { return entry.as<T>().size(); },
      .memory_usage = [](const Entry& entry, size_t samples) { return entry.as<T>().memory_usage(samples); },
      .has_more_blocks_than = [](const Entry& entry,
                                 size_t count) { return Traits::has_more_blocks_than(entry.as<T>(), count); },
      .compact = [](Entry& entry, Compactor& compactor,
                    uint64_t cursor) { return entry.as<T>().compact(compactor, cursor); },
      .is_untidy = detail::is_untidy<T>,
      .tidy = detail::tidy<T>,
      .prefetch_member = detail::prefetch_member<T>,
      .digest =
          [](DataDigest& digest, const Entry& entry) {
            const DecodingScope scope;
            digest.add_code(Traits::kDigestCode);
            Traits::digest(digest, view_of<T>(entry));
          },
      .rdb_types = Traits::kRdbTypes,
      .rdb_type_of = detail::rdb_type_of<Traits>,
      .write_rdb =
          [](rdb::Writer& out, const Entry& entry) {
            const DecodingScope scope;
            Traits::write_rdb(out, view_of<T>(entry));
          },
      .read_rdb = detail::read_entry<Traits>,
      .write_aof =
          [](aof::CommandWriter& out, const Entry& entry) {
            const DecodingScope scope;
            Traits::write_aof(out, view_of<T>(entry));
          },
  });
}

}  // namespace dunlin
