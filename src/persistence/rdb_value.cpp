#include "dunlin/persistence/rdb_value.h"

#include "dunlin/keyspace/value_dispatch.h"
#include "dunlin/persistence/rdb_codecs.h"
#include "dunlin/persistence/rdb_ziplist.h"

namespace dunlin::rdb {
namespace {

Type type_of(const String& /*string*/) { return Type::kString; }

void write(Writer& out, const String& string) { out.string(string.view()); }

}  // namespace

Type type_of(const Entry& entry) {
  if (!entry.holds_object()) return Type::kString;
  return visit_value(entry, [](const auto& value) { return type_of(value); });
}

void write_value(Writer& out, const Entry& entry) {
  if (entry.holds_object()) {
    visit_value(entry, [&out](const auto& value) { write(out, value); });
  } else {
    out.string(entry.string());
  }
}

EntryPtr read_value(Reader& in, Type type, const ReadContext& context, std::string_view key,
                    UnixMillis deadline) {
  const auto entry_of = [&](auto value) {
    const bool has_key = KeepsKeyWhenEmpty<decltype(value)> || !value.empty();
    return in.ok() && has_key ? Entry::make(key, std::move(value), deadline) : nullptr;
  };
  switch (type) {
    case Type::kString: {
      const Element value = in.string();
      return in.ok() ? Entry::make_string(key, value, deadline) : nullptr;
    }
    case Type::kList:
    case Type::kListZipList:
    case Type::kListZipLists:
    case Type::kListListPacks:
      return entry_of(read_list(in, type, context));
    case Type::kSet:
    case Type::kSetIntSet:
    case Type::kSetListPack:
      return entry_of(read_set(in, type, context));
    case Type::kZSetText:
    case Type::kZSet:
    case Type::kZSetZipList:
    case Type::kZSetListPack:
      return entry_of(read_zset(in, type, context));
    case Type::kHash:
    case Type::kHashZipMap:
    case Type::kHashZipList:
    case Type::kHashListPack:
    case Type::kEarlyHashExpiring:
    case Type::kEarlyHashListPackExpiring:
    case Type::kHashExpiring:
    case Type::kHashListPackExpiring:
      return entry_of(read_hash(in, type, context));
    case Type::kStream:
    case Type::kStream2:
    case Type::kStream3:
      return entry_of(read_stream(in, type));
    case Type::kEarlyModule:
    case Type::kModule:
      refuse_module(in);
      return nullptr;
    default:
      in.fail(fmt::format("Unknown RDB encoding type {}", static_cast<int>(type)));
      return nullptr;
  }
}

// The id is nine letters of six bits each, and then ten bits of version.
void refuse_module(Reader& in) {
  constexpr std::string_view kLetters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  const uint64_t id = in.length();
  std::string name;
  for (int shift = 58; shift >= 10; shift -= 6) name += kLetters[(id >> shift) % kLetters.size()];
  in.fail(fmt::format("Modules are not supported, and there is data of the module type '{}'", name));
}

void write_ziplist(Writer& out, ziplist::View list) {
  Block<char> storage;
  out.string(encode_ziplist(list, storage));
}

ZipList read_ziplist(Reader& in) {
  auto list = decode_ziplist(in.text());
  if (list) return std::move(*list);
  in.fail("Damaged ziplist");
  return {};
}

ZipList read_listpack_as_ziplist(Reader& in) {
  auto list = ZipList::from_bytes(in.text());
  if (list && list->bytes().size() <= ZipList::kMaxBytes) return std::move(*list);
  in.fail("Damaged listpack");
  return {};
}

}  // namespace dunlin::rdb
