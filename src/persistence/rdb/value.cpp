#include "dunlin/persistence/rdb/value.h"

#include "dunlin/persistence/rdb/codecs.h"
#include "dunlin/persistence/rdb/ziplist.h"

namespace dunlin::rdb {

Type type_of(const Entry& entry) { return entry.kind().rdb_type_of(entry); }

void write_value(Writer& out, const Entry& entry) { entry.kind().write_rdb(out, entry); }

EntryPtr read_value(Reader& in, Type type, const ReadContext& context, std::string_view key,
                    UnixMillis deadline) {
  if (const ValueKind* kind = kind_stored_as(type)) return kind->read_rdb(in, type, context, key, deadline);
  if (type == Type::kEarlyModule || type == Type::kModule) {
    refuse_module(in);
  } else {
    in.fail(fmt::format("A value has the unknown type {}", static_cast<int>(type)));
  }
  return nullptr;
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
