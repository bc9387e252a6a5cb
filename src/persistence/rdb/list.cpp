#include "dunlin/types/list.h"

#include "dunlin/persistence/rdb/codecs.h"

namespace dunlin::rdb {
namespace {

/// What a node of kListListPacks holds.
constexpr uint64_t kOneElementNode = 1;
constexpr uint64_t kListPackNode = 2;

void add_list_element(Reader& in, List& list, std::string_view text, const ListLimits& limits) {
  if (text.size() > List::kMaxElementBytes) in.fail("List element too large");
  if (in.ok()) list.push(ListEnd::kBack, {&text, 1}, limits);
}

void read_listpack_node(Reader& in, List& list, const ListLimits& limits) {
  const uint64_t kind = in.length();
  if (kind == kOneElementNode) {
    const std::string_view text = in.text();
    if (text.empty()) in.fail("A list node for one large element is empty");
    add_list_element(in, list, text, limits);
  } else if (kind == kListPackNode) {
    list.append_node(read_listpack_as_ziplist(in), limits);
  } else {
    in.fail("Unknown kind of list node");
  }
}

}  // namespace

Type type_of(const List& /*list*/) { return Type::kListZipLists; }

void write(Writer& out, const List& list) {
  out.length(list.node_count());
  list.for_each_node([&out](std::string_view node) { write_ziplist(out, ziplist::View(node)); });
}

List read_list(Reader& in, Type type, const ReadContext& context) {
  const ListLimits& limits = context.limits.list;
  List list;
  for (uint64_t left = type == Type::kListZipList ? 1 : in.length(); left > 0 && in.ok(); --left) {
    if (type == Type::kList) {
      add_list_element(in, list, in.text(), limits);
    } else if (type == Type::kListListPacks) {
      read_listpack_node(in, list, limits);
    } else {
      list.append_node(read_ziplist(in), limits);
    }
  }
  return list;
}

}  // namespace dunlin::rdb
