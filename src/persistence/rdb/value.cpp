#include "dunlin/persistence/rdb/value.h"

#include "dunlin/base/text.h"
#include "dunlin/persistence/rdb/codecs.h"
#include "dunlin/persistence/rdb/module_data.h"
#include "dunlin/persistence/rdb/ziplist.h"

namespace dunlin::rdb {

Type type_of(const Entry& entry) { return entry.kind().rdb_type_of(entry); }

void write_value(Writer& out, const Entry& entry) { entry.kind().write_rdb(out, entry); }

EntryPtr read_value(Reader& in, Type type, const ReadContext& context, std::string_view key,
                    UnixMillis deadline) {
  constexpr size_t kLongestKeyShown = 128;
  if (const ValueKind* kind = kind_stored_as(type)) return kind->read_rdb(in, type, context, key, deadline);
  const ModuleId id = is_unsupported(type) && type != Type::kArray ? read_module_id(in) : ModuleId();
  if (const ValueKind* kind = type == Type::kModule ? module_kind_named(id.name) : nullptr) {
    ReadContext versioned = context;
    versioned.module_version = id.version;
    return kind->read_rdb(in, type, versioned, key, deadline);
  }
  const std::string name = quote(key.substr(0, kLongestKeyShown));
  if (!is_unsupported(type)) {
    in.fail(fmt::format("The key {} has the unknown type {}", name, static_cast<int>(type)));
  } else if (type == Type::kArray) {
    in.fail(fmt::format("Arrays are not supported, and the key {} holds one", name));
  } else {
    in.fail(fmt::format("The key {} has the module type '{}', which is not supported", name, id.name));
  }
  return nullptr;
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
